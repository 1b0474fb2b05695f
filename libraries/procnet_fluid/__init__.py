"""Piping, vessels and machines for any medium of procnet_media."""

from procnet_fluid.boiler import DrumBoiler, TubeBank
from procnet_fluid.boundaries import FlowSource, PressureBoundary
from procnet_fluid.circulation import CirculationDrum
from procnet_fluid.curve_pump import CurvePump
from procnet_fluid.drum import Condenser, Drum
from procnet_fluid.equipment import Equipment, TwoPort, passage, signed_root, upstream
from procnet_fluid.exchangers import HeatExchanger
from procnet_fluid.extraction_turbine import ExtractionTurbine
from procnet_fluid.flow_control import FlowControlValve
from procnet_fluid.header import ElasticHeader, Header, StirredVolume
from procnet_fluid.junctions import Attemperator, Mixer, Splitter
from procnet_fluid.pipeline import Pipeline
from procnet_fluid.pipes import Pipe, Resistance
from procnet_fluid.port import FluidPort
from procnet_fluid.pumps import Compressor, FlowRegulator, IdealPump, Pump
from procnet_fluid.rated_exchanger import RatedExchanger
from procnet_fluid.self_acting import CheckValve, ReliefValve, SteamTrap
from procnet_fluid.sensors import FlowSensor, PressureSensor, TemperatureSensor
from procnet_fluid.stations import LetdownStation, SteamUser
from procnet_fluid.steam_heater import SteamHeater
from procnet_fluid.steam_vessels import Deaerator, SteamAccumulator
from procnet_fluid.store import StratifiedStore
from procnet_fluid.tank import Tank
from procnet_fluid.tubes import Cell, Tube
from procnet_fluid.turbine import Generator, Turbine
from procnet_fluid.valves import IdealValve, IsothermalGasValve, LinearValve, Valve

__all__ = [
    "Attemperator",
    "Cell",
    "CheckValve",
    "CirculationDrum",
    "Compressor",
    "Condenser",
    "CurvePump",
    "Deaerator",
    "Drum",
    "DrumBoiler",
    "ElasticHeader",
    "Equipment",
    "ExtractionTurbine",
    "FlowControlValve",
    "FlowRegulator",
    "FlowSensor",
    "FlowSource",
    "FluidPort",
    "Generator",
    "Header",
    "HeatExchanger",
    "IdealPump",
    "IdealValve",
    "IsothermalGasValve",
    "LetdownStation",
    "LinearValve",
    "Mixer",
    "Pipe",
    "Pipeline",
    "PressureBoundary",
    "PressureSensor",
    "Pump",
    "RatedExchanger",
    "ReliefValve",
    "Resistance",
    "Splitter",
    "SteamAccumulator",
    "SteamHeater",
    "SteamTrap",
    "SteamUser",
    "StirredVolume",
    "StratifiedStore",
    "Tank",
    "TemperatureSensor",
    "Tube",
    "TubeBank",
    "Turbine",
    "TwoPort",
    "Valve",
    "passage",
    "signed_root",
    "upstream",
]
