"""Under Jupyter's shell, a run shows its progress in the page and an error names the cell."""

import subprocess
import sys

import pytest

import procnet as pn

pytest.importorskip("IPython")

# In a process of its own, since a shell changes the interpreter for good.
SESSION = '''
from IPython.core.interactiveshell import InteractiveShell

shell, shown = InteractiveShell.instance(), []
shell.kernel = object()  # as in Jupyter
shell.display_pub.publish = lambda data, *rest, **keywords: shown.append(data)
shell.run_cell("""import procnet as pn
import procnet.solving.progress as progress
progress._PATIENCE = 0
class Decay(pn.Component):
    x = pn.Variable("m", initial="1 m")
    def equations(self):
        yield pn.der(self.x) == -self.x / pn.Q(1, "s")
Decay().compile().simulate("5 s");""", store_history=True)
print("bar:", any("<progress" in data.get("text/html", "") for data in shown), "left:", shown[-1])
shell.run_cell("""class Wrong(Decay):
    def equations(self):
        yield pn.der(self.x) == -self.x
try:
    Wrong().compile()
except pn.UnitError as error:
    print(error)""", store_history=True)
'''


def test_progress_and_errors_in_a_notebook(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    printed = subprocess.run([sys.executable, "-c", SESSION], capture_output=True, text=True, timeout=120).stdout
    assert "bar: True left: {'text/plain': ''}" in printed
    assert "cell In[2], line 3" in printed
    assert "yield pn.der(self.x) == -self.x" in printed


def test_the_command_line_gives_the_version_of_the_package():
    command = [sys.executable, "-m", "procnet", "--version"]
    assert subprocess.run(command, capture_output=True, text=True, timeout=120).stdout.split() == [
        "procnet",
        pn.__version__,
    ]
