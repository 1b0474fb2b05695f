# Generated from the declarations by docs/generate/stubs.py. Do not edit.
# mypy: ignore-errors
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, dataclass_transform

import procnet as pn
import procnet_fluid.boiler
import procnet_fluid.boundaries
import procnet_fluid.circulation
import procnet_fluid.curve_pump
import procnet_fluid.drum
import procnet_fluid.equipment
import procnet_fluid.exchangers
import procnet_fluid.extraction_turbine
import procnet_fluid.flow_control
import procnet_fluid.header
import procnet_fluid.junctions
import procnet_fluid.pipeline
import procnet_fluid.pipes
import procnet_fluid.pumps
import procnet_fluid.rated_exchanger
import procnet_fluid.self_acting
import procnet_fluid.sensors
import procnet_fluid.stations
import procnet_fluid.steam_heater
import procnet_fluid.steam_vessels
import procnet_fluid.store
import procnet_fluid.tank
import procnet_fluid.tubes
import procnet_fluid.turbine
import procnet_fluid.valves
from procnet_fluid.port import FluidPort
from procnet_fluid.equipment import passage
from procnet_fluid.equipment import signed_root
from procnet_fluid.equipment import upstream

# Each type admits Any, since a checker would otherwise refuse `**settings`. Values are checked with their units.
_Value: TypeAlias = pn.Value | Any
_Values: TypeAlias = Sequence[pn.Value] | Any
_Guesses: TypeAlias = Mapping[str, pn.Value] | Any

# A user's subclass may declare more members. With this base, checkers give it a constructor that takes any keyword.
@dataclass_transform(eq_default=False, kw_only_default=True)
class _Extensible(Any): ...

class _Shipped(_Extensible):
    _guesses: Any = ...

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

class Equipment(procnet_fluid.equipment.Equipment, _Shipped):
    """The base of a component that holds or passes one medium.

    :param medium: The fluid, from procnet_media
    """

    def __init__(
        self,
        *,
        medium: Any,
        guess: _Guesses = ...,
    ) -> None: ...

class Generator(procnet_fluid.turbine.Generator, _Shipped):
    """A rotor and generator that feed an isolated load: the swing equation, for speeds near the nominal one.

    `starting_time der(speed) = (power - load) / power_nominal - damping (speed - 1)`

    :param power: Shaft power [W]
    :param load: Electrical load at the nominal frequency [W]
    :param power_nominal: Rated power [W]
    :param starting_time: Twice the inertia constant H [s]
    :param damping: Relative rise in load per relative rise in speed [1]
    :param f_nominal: Nominal frequency [Hz]
    :param speed: Speed as a share of the nominal speed [1]
    :param f: Frequency [Hz]
    """

    def __init__(
        self,
        *,
        power: _Value = ...,
        load: _Value = ...,
        power_nominal: _Value = ...,
        starting_time: _Value = ...,
        damping: _Value = ...,
        f_nominal: _Value = ...,
        speed: _Value = ...,
        f: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class HeatExchanger(procnet_fluid.exchangers.HeatExchanger, _Shipped):
    """Two tubes, `hot` and `cold`, that exchange heat cell by cell. Either flow may reverse, stop, boil or condense.

    A side with holdup takes its volume, `hot_V`, and one with friction `hot_m_flow_nominal` and `hot_dp_nominal`; the
    same goes for `cold_`. With a wall, give `wall_capacity` and the films `hot_UA` and `cold_UA` in place of `UA`.
    Conductances are inputs, so they can follow a flow. No heat is lost or conducted lengthwise, and the duty
    approaches that of the ideal exchanger as 1 / cells.

    :param hot_medium: The fluid that normally gives heat
    :param cold_medium: The fluid that normally takes heat
    :param cells: Number of cells on each side
    :param arrangement: Counter-current or co-current
    :param wall: Whether the wall stores heat
    :param hot_holdup: Whether the hot side stores mass and energy
    :param cold_holdup: Whether the cold side stores mass and energy
    :param hot_friction: The hot side's law; quadratic if only a drop is given
    :param cold_friction: The cold side's law; quadratic if only a drop is given
    :param end_friction: False: a spread drop lies only between the cells
    :param UA: Overall heat transfer coefficient times area [W/K]
    :param hot_UA: Conductance from the hot fluid to the wall [W/K]
    :param cold_UA: Conductance from the wall to the cold fluid [W/K]
    :param wall_capacity: Heat capacity of the whole wall [J/K]
    :param hot_V: Volume of all the cells together [m^3]
    :param hot_m_flow_nominal: Mass flow at which the drop is dp_nominal [kg/s]
    :param hot_dp_nominal: Pressure drop from end to end [Pa]
    :param cold_V: Volume of all the cells together [m^3]
    :param cold_m_flow_nominal: Mass flow at which the drop is dp_nominal [kg/s]
    :param cold_dp_nominal: Pressure drop from end to end [Pa]
    :param hot_p_start: Guess of the hot outlet's pressure [Pa]
    :param hot_T_start: Guess of the hot temperature [K]
    :param cold_p_start: Guess of the cold outlet's pressure [Pa]
    :param cold_T_start: Guess of the cold temperature [K]
    :param duty: Enthalpy that the hot stream loses on its way through [W]
    """

    def __init__(
        self,
        *,
        hot_medium: Any,
        cold_medium: Any,
        cells: Any = ...,
        arrangement: Literal['counter', 'co'] | Any = ...,
        wall: Literal[False, True] | Any = ...,
        hot_holdup: Literal[False, True] | Any = ...,
        cold_holdup: Literal[False, True] | Any = ...,
        hot_friction: Literal[None, 'quadratic', 'linear'] | Any = ...,
        cold_friction: Literal[None, 'quadratic', 'linear'] | Any = ...,
        end_friction: Literal[False, True] | Any = ...,
        UA: _Value = ...,
        hot_UA: _Value = ...,
        cold_UA: _Value = ...,
        wall_capacity: _Value = ...,
        hot_V: _Value = ...,
        hot_m_flow_nominal: _Value = ...,
        hot_dp_nominal: _Value = ...,
        cold_V: _Value = ...,
        cold_m_flow_nominal: _Value = ...,
        cold_dp_nominal: _Value = ...,
        hot_p_start: _Value = ...,
        hot_T_start: _Value = ...,
        cold_p_start: _Value = ...,
        cold_T_start: _Value = ...,
        duty: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class RatedExchanger(procnet_fluid.rated_exchanger.RatedExchanger, _Shipped):
    """A heat exchanger from its design duty and four temperatures. Each stream has one phase, and may stop or reverse.

    The design flows and `UA_nominal` follow from those, and each film goes with its flow to the power `film_exponent`.
    Each pair of cells passes the heat that an ideal exchanger would, so the steady duty is right with any number of
    `cells`; more of them refine the transients. No heat is lost, and as much fluid leaves a side as enters it.

    :param hot_medium: The fluid that normally gives heat
    :param cold_medium: The fluid that normally takes heat
    :param cells: Number of cells on each side
    :param arrangement: Counter-current or co-current
    :param duty_nominal: Heat flow at the design point [W]
    :param hot_T_in_nominal: Hot inlet at the design point [K]
    :param hot_T_out_nominal: Hot outlet at the design point [K]
    :param cold_T_in_nominal: Cold inlet at the design point [K]
    :param cold_T_out_nominal: Cold outlet at the design point [K]
    :param hot_dp_nominal: Hot side's drop at the design point [Pa]
    :param cold_dp_nominal: Cold side's drop at the design point [Pa]
    :param hot_p_nominal: Pressure at the design point; needed only for steam or gas [Pa]
    :param cold_p_nominal: Pressure at the design point; needed only for steam or gas [Pa]
    :param hot_V: Volume; by default 10 s of the design flow [m^3]
    :param cold_V: Volume; by default 10 s of the design flow [m^3]
    :param wall_capacity: Heat capacity of the metal; half goes with each side [J/K]
    :param film_exponent: 0.8 in tubes, about 0.7 in plates, 0 for a fixed UA [1]
    :param hot_resistance: The hot film's share of the design resistance [1]
    :param wall_resistance: The share of the wall and its fouling [1]
    :param UA_nominal: Conductance at the design point [W/K]
    :param UA: Conductance at the present flows [W/K]
    :param duty: Heat flow from the hot side to the cold [W]
    """

    def __init__(
        self,
        *,
        hot_medium: Any,
        cold_medium: Any,
        cells: Any = ...,
        arrangement: Literal['counter', 'co'] | Any = ...,
        duty_nominal: _Value = ...,
        hot_T_in_nominal: _Value = ...,
        hot_T_out_nominal: _Value = ...,
        cold_T_in_nominal: _Value = ...,
        cold_T_out_nominal: _Value = ...,
        hot_dp_nominal: _Value = ...,
        cold_dp_nominal: _Value = ...,
        hot_p_nominal: _Value = ...,
        cold_p_nominal: _Value = ...,
        hot_V: _Value = ...,
        cold_V: _Value = ...,
        wall_capacity: _Value = ...,
        film_exponent: _Value = ...,
        hot_resistance: _Value = ...,
        wall_resistance: _Value = ...,
        UA_nominal: _Value = ...,
        UA: _Value = ...,
        duty: _Value = ...,
        guess: _Guesses = ...,
        Q: _Values = ...,
    ) -> None: ...

class Cell(procnet_fluid.tubes.Cell, Equipment, _Shipped):
    """A rigid, well-mixed length of a stream, at one pressure. The flow may reverse or stop, and the fluid may boil.

    With holdup it has a volume `V` and conserves mass and internal energy. Without, it is always in its steady state,
    as suits flue gas; below 1 mg/s it then leans towards the state of its neighbours.

    :param medium: The fluid, from procnet_media
    :param holdup: Whether it stores mass and energy, in a volume V
    :param V: Volume [m^3]
    :param p: Pressure [Pa]
    :param T: Temperature [K]
    :param h: Specific enthalpy [J/kg]
    :param M: Mass [kg]
    :param U: Internal energy [J]
    """

    def __init__(
        self,
        *,
        medium: Any,
        holdup: Literal[False, True] | Any = ...,
        V: _Value = ...,
        p: _Value = ...,
        T: _Value = ...,
        h: _Value = ...,
        M: _Value = ...,
        U: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class CirculationDrum(procnet_fluid.circulation.CirculationDrum, Equipment, _Shipped):
    """A drum with its downcomers and heated risers, in natural circulation, after Åström and Bell (2000).

    Water, steam and metal share one pressure, and are at its boiling point. Steam in the risers and below the surface
    lifts the level, which therefore swells as the pressure falls, and shrinks with cold feed. The walls are upright.
    Give `V` and `metal_mass`; the rest defaults to the proportions of the published boiler. The run stops if the drum
    dries out or floods. Without level control, a steady state keeps the amount of water; `keep` can hold the level.

    :param medium: The fluid, from procnet_media
    :param V: Volume of drum, risers and downcomers together [m^3]
    :param V_risers: Volume of the risers [m^3]
    :param V_downcomers: Volume of the downcomers [m^3]
    :param area: The water's surface in the drum [m^2]
    :param downcomer_area: Flow area of the downcomers [m^2]
    :param friction: Loss coefficient of the circuit [1]
    :param metal_mass: Mass of all the metal [kg]
    :param riser_metal: The part of it in the risers [kg]
    :param drum_metal: The part of it that the drum's water wets [kg]
    :param metal_cp: Specific heat capacity of the metal [J/(kg K)]
    :param V_bubbles_free: Steam below the surface if none condensed [m^3]
    :param residence: A bubble's time below the surface, times the steam flow [kg]
    :param beta: How much a surge from the risers holds the bubbles back [1]
    :param p: Pressure [Pa]
    :param level: Level above the drum's bottom [m]
    :param quality: Steam's share of the mass that leaves the risers [1]
    :param T: Temperature [K]
    :param void: Steam's share of the risers' volume; negative while they are below boiling [1]
    :param V_liquid: Volume of all the water [m^3]
    :param V_bubbles: Steam below the surface [m^3]
    :param m_downcomers: Mass flow in the downcomers [kg/s]
    :param m_risers: Mass flow out of the risers [kg/s]
    :param M: Mass of the contents [kg]
    :param U: Energy of the contents and, from 0 °C, of the metal [J]
    """

    def __init__(
        self,
        *,
        medium: Any,
        V: _Value = ...,
        V_risers: _Value = ...,
        V_downcomers: _Value = ...,
        area: _Value = ...,
        downcomer_area: _Value = ...,
        friction: _Value = ...,
        metal_mass: _Value = ...,
        riser_metal: _Value = ...,
        drum_metal: _Value = ...,
        metal_cp: _Value = ...,
        V_bubbles_free: _Value = ...,
        residence: _Value = ...,
        beta: _Value = ...,
        p: _Value = ...,
        level: _Value = ...,
        quality: _Value = ...,
        T: _Value = ...,
        void: _Value = ...,
        V_liquid: _Value = ...,
        V_bubbles: _Value = ...,
        m_downcomers: _Value = ...,
        m_risers: _Value = ...,
        M: _Value = ...,
        U: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Deaerator(procnet_fluid.steam_vessels.Deaerator, Equipment, _Shipped):
    """A feedwater tank at its boiling point, high above the pumps: a lying `Drum` with its two valves and their loops.

    The heating steam is what the heat balance needs to hold `p_set`, and the make-up what the mass balance needs to
    hold `level_set`. Both lag, and neither has an offset. Gases and the vent are left out. It warns if it loses its
    pressure, and stops the run if it dries out or floods.

    :param medium: The fluid, from procnet_media
    :param V: Total volume [m^3]
    :param diameter: Inside diameter [m]
    :param elevation: Height of its bottom above the outlet [m]
    :param m_flow_nominal: Rated feedwater flow, which sizes the valves [kg/s]
    :param dp_nominal: Drop for which they are sized [Pa]
    :param p_set: Pressure to hold [Pa]
    :param level_set: Level to hold [m]
    :param p: Pressure [Pa]
    :param level: Level above the bottom [m]
    :param m_steam: Heating steam taken [kg/s]
    :param m_make_up: Make-up water taken [kg/s]
    """

    def __init__(
        self,
        *,
        medium: Any,
        V: _Value = ...,
        diameter: _Value = ...,
        elevation: _Value = ...,
        m_flow_nominal: _Value = ...,
        dp_nominal: _Value = ...,
        p_set: _Value = ...,
        level_set: _Value = ...,
        p: _Value = ...,
        level: _Value = ...,
        m_steam: _Value = ...,
        m_make_up: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class DrumBoiler(procnet_fluid.boiler.DrumBoiler, Equipment, _Shipped):
    """A fired boiler from its datasheet: feed valve, economiser, `CirculationDrum`, two superheaters and a check valve.

    Each surface takes a fixed share of the heat, so that `firing=1` gives the rated steam from feed at `T_feed`.
    The flue gas is not modelled, and nothing is lost. Two loops are built in. Three-element control feeds the drum with
    its steam flow, plus `level_gain` times the level's error. The gain is cut at part load and in a low-pressure
    boiler, where the shrink is greater, but is whole in a trip. The spray between the superheaters is what the heat
    balance needs for `T_steam`. The meters are exact, so neither loop has an offset. The pressure is yours to control.

    :param medium: The fluid, from procnet_media
    :param firing: Heat asked for, as a share of the rated heat; a signal is clipped [1]
    :param trip: 1 cuts the fuel, and the heat dies away with the firing lag [1]
    :param m_flow_nominal: Rated steam flow [kg/s]
    :param p_steam: Rated pressure at the outlet [Pa]
    :param T_steam: Temperature of the live steam [K]
    :param T_feed: Rated temperature of the feed [K]
    :param p_drum: Drum pressure at the rated flow [Pa]
    :param dp_feed: Drop at which the open feed valve passes the rated flow [Pa]
    :param firing_max: Greatest firing [1]
    :param firing_lag: Time constant from the fuel to the heat [s]
    :param firing_rise: Greatest rate at which the firing rises [1/s]
    :param firing_fall: Greatest rate at which it falls, short of a trip [1/s]
    :param V: Volume of the evaporator [m^3]
    :param metal_mass: Metal of the evaporator [kg]
    :param spray_share: Spray as a share of the rated steam flow [1]
    :param level_gain: Greatest feed per error of the level [kg/(s m)]
    :param level_setpoint: Level to hold, above the drum's bottom [m]
    :param target: The firing asked for, within its limits and rates [1]
    :param fire: Heat taken up, as a share of the rated heat [1]
    :param Q: Heat taken up [W]
    :param m_flow: Steam delivered [kg/s]
    :param T_out: Temperature of the steam delivered [K]
    :param level: Level in the drum [m]
    :param M: Mass of all the water and steam [kg]
    :param U: Energy of all the water, steam and metal [J]
    """

    def __init__(
        self,
        *,
        medium: Any,
        firing: _Value = ...,
        trip: _Value = ...,
        m_flow_nominal: _Value = ...,
        p_steam: _Value = ...,
        T_steam: _Value = ...,
        T_feed: _Value = ...,
        p_drum: _Value = ...,
        dp_feed: _Value = ...,
        firing_max: _Value = ...,
        firing_lag: _Value = ...,
        firing_rise: _Value = ...,
        firing_fall: _Value = ...,
        V: _Value = ...,
        metal_mass: _Value = ...,
        spray_share: _Value = ...,
        level_gain: _Value = ...,
        level_setpoint: _Value = ...,
        target: _Value = ...,
        fire: _Value = ...,
        Q: _Value = ...,
        m_flow: _Value = ...,
        T_out: _Value = ...,
        level: _Value = ...,
        M: _Value = ...,
        U: _Value = ...,
        guess: _Guesses = ...,
        Q_nominal: _Value = ...,
    ) -> None: ...

class ExtractionTurbine(procnet_fluid.extraction_turbine.ExtractionTurbine, Equipment, _Shipped):
    """A steam turbine with valves at its inlet and behind its extraction: the sections `hp` and `lp`.

    Each section passes its valves' position times what the cone law with real steam gives. Its efficiency counts from
    port to port, valves included, and falls off away from its design flow. The speed is constant, and no steam is held.
    The extraction has no check valve, so its header can feed the `lp` section.

    :param medium: The fluid, from procnet_media
    :param hp_opening: Opening of the inlet valves; a signal is clipped [1]
    :param lp_opening: The same behind the extraction [1]
    :param trip: 1 shuts both sets of valves [1]
    :param p_nominal: Inlet pressure at the design point [Pa]
    :param T_nominal: Inlet temperature at the design point [K]
    :param p_extraction: Extraction pressure at the design point [Pa]
    :param p_out_nominal: Exhaust pressure at the design point [Pa]
    :param hp_flow_max: The most that the inlet takes at those pressures [kg/s]
    :param lp_flow_max: The most that passes behind the extraction [kg/s]
    :param hp_flow_nominal: Design flow at the inlet [kg/s]
    :param lp_flow_nominal: Design flow of the exhaust [kg/s]
    :param hp_efficiency: Isentropic efficiency from inlet to extraction [1]
    :param lp_efficiency: Isentropic efficiency from extraction to exhaust [1]
    :param stroke_time: Least time for the valves' full travel [s]
    :param trip_time: The same in a trip [s]
    :param hp_target: hp_opening within the travel; 0 in a trip [1]
    :param lp_target: lp_opening within the travel; 0 in a trip [1]
    :param m_flow: Live steam taken [kg/s]
    :param m_extraction: Steam extracted [kg/s]
    :param power: Shaft power [W]
    """

    def __init__(
        self,
        *,
        medium: Any,
        hp_opening: _Value = ...,
        lp_opening: _Value = ...,
        trip: _Value = ...,
        p_nominal: _Value = ...,
        T_nominal: _Value = ...,
        p_extraction: _Value = ...,
        p_out_nominal: _Value = ...,
        hp_flow_max: _Value = ...,
        lp_flow_max: _Value = ...,
        hp_flow_nominal: _Value = ...,
        lp_flow_nominal: _Value = ...,
        hp_efficiency: _Value = ...,
        lp_efficiency: _Value = ...,
        stroke_time: _Value = ...,
        trip_time: _Value = ...,
        hp_target: _Value = ...,
        lp_target: _Value = ...,
        m_flow: _Value = ...,
        m_extraction: _Value = ...,
        power: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class LetdownStation(procnet_fluid.stations.LetdownStation, Equipment, _Shipped):
    """A reducing valve with a spray behind it, which evaporates at once. No steam is held.

    The spray is what the heat balance needs for `T_set`, without lag, as far as the water's pressure allows. Where it
    falls short, the station warns. The pressure is yours to control, by `opening`.

    :param medium: The fluid, from procnet_media
    :param opening: Opening asked for; a signal is clipped [1]
    :param T_set: Temperature to which the steam is cooled [K]
    :param m_flow_nominal: Steam that it takes when fully open, without the spray [kg/s]
    :param p_nominal: Inlet pressure at the sizing point [Pa]
    :param T_nominal: Inlet temperature at the sizing point [K]
    :param p_out_nominal: Outlet pressure at the sizing point [Pa]
    :param stroke_time: Least time for the full travel [s]
    :param spray_nominal: The most spray at dp_spray [kg/s]
    :param dp_spray: Water pressure above the outlet's [Pa]
    :param target: Opening asked for, within the travel [1]
    :param m_flow: Steam taken [kg/s]
    :param m_spray: Spray water taken [kg/s]
    :param T_out: Temperature of the mixture; while shut, that of the throttled steam [K]
    """

    def __init__(
        self,
        *,
        medium: Any,
        opening: _Value = ...,
        T_set: _Value = ...,
        m_flow_nominal: _Value = ...,
        p_nominal: _Value = ...,
        T_nominal: _Value = ...,
        p_out_nominal: _Value = ...,
        stroke_time: _Value = ...,
        spray_nominal: _Value = ...,
        dp_spray: _Value = ...,
        target: _Value = ...,
        m_flow: _Value = ...,
        m_spray: _Value = ...,
        T_out: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Mixer(procnet_fluid.junctions.Mixer, Equipment, _Shipped):
    """A stirred volume of fixed mass, without pressure drop.

    It stores enthalpy, so it suits a liquid, or a gas whose pressure is steady. With its heat port it is a heater.

    :param medium: The fluid, from procnet_media
    :param M: Mass held [kg]
    :param p: Pressure [Pa]
    :param h: Specific enthalpy [J/kg]
    :param T: Temperature [K]
    :param m_flow: Mass flow that leaves by the outlet [kg/s]
    """

    def __init__(
        self,
        *,
        medium: Any,
        M: _Value = ...,
        p: _Value = ...,
        h: _Value = ...,
        T: _Value = ...,
        m_flow: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Pipeline(procnet_fluid.pipeline.Pipeline, Equipment, _Shipped):
    """A round pipe from its geometry, with friction, fittings, static head, plug-flow delay and heat loss.

    Friction is that of a `Pipe`, at the mean state, unless a `friction_factor` is given. With a `wall_thickness` the
    wall stores heat, at the fluid's temperature. The fluid keeps one phase, and what its warming would push out of the
    pipe is neglected. A run that has no steady start begins at `T_start`: as a liquid, unless `p_start` says otherwise.

    `dynamics="inertia"` makes the fluid a rigid column, and "elastic" adds pressure waves, for water hammer.

    :param medium: The fluid, from procnet_media
    :param cells: Number of cells
    :param dynamics: What delays a change of the flow
    :param length: Length [m]
    :param diameter: Bore [m]
    :param rise: Height of the outlet above the inlet [m]
    :param fittings: Sum of the loss coefficients K of the bends, tees and valves [1]
    :param friction_factor: Darcy's, if it is to be constant [1]
    :param roughness: Height of the roughness [m]
    :param viscosity: In place of the medium's [Pa s]
    :param loss_per_length: Heat loss per length and kelvin above T_ambient [W/(m K)]
    :param T_ambient: Temperature of the ground or the air [K]
    :param wall_thickness: Thickness of the wall [m]
    :param wall_density: Density of the wall [kg/m^3]
    :param wall_cp: Heat capacity of the wall [J/(kg K)]
    :param wall_modulus: Young's modulus [Pa]
    :param bulk_modulus: That of the liquid [Pa]
    :param wave_speed: In place of the two moduli [m/s]
    :param T_start: Guess of the temperature [K]
    :param p_start: Guess of the pressure [Pa]
    :param m_flow: Mass flow at the inlet [kg/s]
    :param V_flow: That flow's volume, at the mean density [m^3/s]
    :param n_flow: Molar flow at the inlet [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Mean density [kg/m^3]
    :param velocity: Velocity of that flow at the mean density [m/s]
    :param heat_loss: Heat flow to the surroundings [W]
    :param T_out: Temperature of the cell at the outlet [K]
    """

    def __init__(
        self,
        *,
        medium: Any,
        cells: Any = ...,
        dynamics: Literal[None, 'inertia', 'elastic'] | Any = ...,
        length: _Value = ...,
        diameter: _Value = ...,
        rise: _Value = ...,
        fittings: _Value = ...,
        friction_factor: _Value = ...,
        roughness: _Value = ...,
        viscosity: _Value = ...,
        loss_per_length: _Value = ...,
        T_ambient: _Value = ...,
        wall_thickness: _Value = ...,
        wall_density: _Value = ...,
        wall_cp: _Value = ...,
        wall_modulus: _Value = ...,
        bulk_modulus: _Value = ...,
        wave_speed: _Value = ...,
        T_start: _Value = ...,
        p_start: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        velocity: _Value = ...,
        heat_loss: _Value = ...,
        T_out: _Value = ...,
        guess: _Guesses = ...,
        h: _Values = ...,
        T: _Values = ...,
        flow: _Values = ...,
        p: _Values = ...,
    ) -> None: ...

class PressureSensor(procnet_fluid.sensors.PressureSensor, Equipment, _Shipped):
    """Reads the pressure at a tapping, through which nothing flows.

    :param medium: The fluid, from procnet_media
    :param p: Absolute pressure [Pa]
    """

    def __init__(
        self,
        *,
        medium: Any,
        p: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Splitter(procnet_fluid.junctions.Splitter, Equipment, _Shipped):
    """Sends a given share of its feed to `branch`, as an ideal three-way valve would.

    `outlet` has the pressure of `inlet`, and `branch` that of whatever it leads to.

    :param medium: The fluid, from procnet_media
    :param fraction: Share of the feed for the branch; a signal is clipped [1]
    :param share: Share of the feed that goes to the branch [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        fraction: _Value = ...,
        share: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class SteamAccumulator(procnet_fluid.steam_vessels.SteamAccumulator, Equipment, _Shipped):
    """A Ruths accumulator: a `Drum` of boiling water, with non-return valves that charge and discharge it.

    Each valve passes the share of `m_flow_max` that is asked for, while it has a drop of `dp_nominal`, and less below.
    Give `p` and `fill` as initial conditions. A steady state keeps them while the valves are shut.

    :param medium: The fluid, from procnet_media
    :param charge: Share of m_flow_max to take in [1]
    :param discharge: Share of m_flow_max to give [1]
    :param V: Total volume [m^3]
    :param metal_mass: Mass of the shell [kg]
    :param m_flow_max: Greatest flow in or out [kg/s]
    :param dp_nominal: Drop that a valve needs for it [Pa]
    :param response_time: Time constant of the valves [s]
    :param p: Pressure [Pa]
    :param fill: The water's share of the volume [1]
    :param charge_applied: charge, between 0 and 1 [1]
    :param discharge_applied: discharge, between 0 and 1 [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        charge: _Value = ...,
        discharge: _Value = ...,
        V: _Value = ...,
        metal_mass: _Value = ...,
        m_flow_max: _Value = ...,
        dp_nominal: _Value = ...,
        response_time: _Value = ...,
        p: _Value = ...,
        fill: _Value = ...,
        charge_applied: _Value = ...,
        discharge_applied: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class SteamHeater(procnet_fluid.steam_heater.SteamHeater, Equipment, _Shipped):
    """A shell in which steam condenses on tubes. Condensate that cannot drain covers them, and the heater stalls.

    Size it by `UA`, or by `duty_nominal` with the steam's `p_nominal` and the tubes' two design temperatures. The
    films are constant, and a covered tube keeps `flooded_share` of its conductance. Steam, condensate and metal are at
    one temperature, so the condensate leaves saturated until the shell is full. Once it is empty, steam leaves by the
    `outlet`, so put a `SteamTrap` there. The heated fluid passes without holdup or pressure drop, in either direction.

    :param medium: The fluid, from procnet_media
    :param cold_medium: The medium in the tubes
    :param UA: Conductance with all the tubes in steam; or give a design point [W/K]
    :param duty_nominal: Heat flow at the design point [W]
    :param p_nominal: Shell pressure at the design point [Pa]
    :param cold_T_in_nominal: Cold inlet at the design point [K]
    :param cold_T_out_nominal: Cold outlet at the design point [K]
    :param V: Volume of the shell, around the tubes [m^3]
    :param height: Height of the shell, for the head of the condensate [m]
    :param metal_mass: Mass of the metal [kg]
    :param metal_cp: Specific heat capacity of the metal [J/(kg K)]
    :param flooded_share: Conductance of a covered tube, as a share [1]
    :param T: Temperature of the shell [K]
    :param fill: Share of the shell that holds condensate [1]
    :param p: Pressure at the top of the shell [Pa]
    :param flooded: Share of the tubes that is covered [1]
    :param M: Mass of the contents [kg]
    :param U: Energy of the contents and, from 0 °C, of the metal [J]
    :param duty: Heat taken by the heated fluid [W]
    :param T_out: Temperature of the heated fluid at its outlet [K]
    """

    def __init__(
        self,
        *,
        medium: Any,
        cold_medium: Any = ...,
        UA: _Value = ...,
        duty_nominal: _Value = ...,
        p_nominal: _Value = ...,
        cold_T_in_nominal: _Value = ...,
        cold_T_out_nominal: _Value = ...,
        V: _Value = ...,
        height: _Value = ...,
        metal_mass: _Value = ...,
        metal_cp: _Value = ...,
        flooded_share: _Value = ...,
        T: _Value = ...,
        fill: _Value = ...,
        p: _Value = ...,
        flooded: _Value = ...,
        M: _Value = ...,
        U: _Value = ...,
        duty: _Value = ...,
        T_out: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class SteamUser(procnet_fluid.stations.SteamUser, Equipment, _Shipped):
    """A process that condenses the steam it asks for, and pumps a share of the condensate back. Nothing is held.

    All the condensate leaves the process at `T_return`. The draw fades away as the steam's pressure comes within 10 %
    of `p_min`, with a warning. If `outlet` is left open, nothing returns.

    :param medium: The fluid, from procnet_media
    :param demand: Steam asked for; a negative signal is none [kg/s]
    :param returned: Share that returns [1]
    :param T_return: Temperature of the condensate [K]
    :param p_min: Pressure at which it gets no more steam [Pa]
    :param m_flow: Steam taken [kg/s]
    :param duty: Heat given to the process [W]
    :param m_lost: Condensate that does not return [kg/s]
    :param H_lost: Enthalpy flow of that condensate [W]
    """

    def __init__(
        self,
        *,
        medium: Any,
        demand: _Value = ...,
        returned: _Value = ...,
        T_return: _Value = ...,
        p_min: _Value = ...,
        m_flow: _Value = ...,
        duty: _Value = ...,
        m_lost: _Value = ...,
        H_lost: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class StratifiedStore(procnet_fluid.store.StratifiedStore, Equipment, _Shipped):
    """A closed, upright cylinder full of liquid, in equal layers with `T[0]` at the top. Hot water floats on cold.

    The flow moves the layers as a plug, either way. They conduct heat, and mix where a colder one lies on a warmer.
    The diffusers stir nothing, the wall stores nothing, and as much water leaves as enters, whatever its expansion.
    `bottom` is lower than `top` by the `height`, so give the pipe that leads to `top` that `rise`.

    :param medium: The fluid, from procnet_media
    :param layers: Number of layers
    :param V: Volume [m^3]
    :param height: Height [m]
    :param U: Heat transfer coefficient of the insulated wall, roof and floor [W/(m^2 K)]
    :param conductivity: Between layers; more stands for stirring [W/(m K)]
    :param T_ambient: Temperature of the surroundings [K]
    :param T_top_start: Guess for the hot water [K]
    :param T_bottom_start: Guess for the cold water [K]
    :param hot_share_start: Guess of the share of the volume that is hot [1]
    :param m_flow: Mass flow from the top to the bottom, which charges it [kg/s]
    :param T_mean: Mean temperature of the layers [K]
    :param heat_loss: Heat flow to the surroundings [W]
    """

    def __init__(
        self,
        *,
        medium: Any,
        layers: Any = ...,
        V: _Value = ...,
        height: _Value = ...,
        U: _Value = ...,
        conductivity: _Value = ...,
        T_ambient: _Value = ...,
        T_top_start: _Value = ...,
        T_bottom_start: _Value = ...,
        hot_share_start: _Value = ...,
        m_flow: _Value = ...,
        T_mean: _Value = ...,
        heat_loss: _Value = ...,
        guess: _Guesses = ...,
        h: _Values = ...,
        T: _Values = ...,
    ) -> None: ...

class Tube(procnet_fluid.tubes.Tube, Equipment, _Shipped):
    """A row of equal cells, `cell[0]` at the inlet: a coil, one side of an exchanger, or a pipe with transport delay.

    Heat enters at the ports `cell[i].heat`. With `holdup`, give the volume `V`. For friction, give `m_flow_nominal`
    and `dp_nominal`: the drop is spread along the row if it stores a compressible medium, and otherwise lies at the
    inlet. A medium that can boil needs friction with its holdup, since that is what limits the surges of boiling.
    A run that has no steady start or initial conditions begins at `T_start` and `p_start`, with the nominal drop;
    but without it if that would turn steam into water.

    :param medium: The fluid, from procnet_media
    :param cells: Number of cells
    :param holdup: Whether it stores mass and energy
    :param friction: The law of the pressure drop; quadratic if only a drop is given
    :param end_friction: False: a spread drop lies only between the cells
    :param V: Volume of all the cells together [m^3]
    :param m_flow_nominal: Mass flow at which the drop is dp_nominal [kg/s]
    :param dp_nominal: Pressure drop from end to end [Pa]
    :param p_start: Guess of the outlet's pressure [Pa]
    :param T_start: Guess of every cell's temperature [K]
    :param T_out: Temperature of the cell at the outlet [K]
    :param H_gain: Enthalpy that flows out less what flows in: the heat taken up, in a steady state [W]
    """

    def __init__(
        self,
        *,
        medium: Any,
        cells: Any = ...,
        holdup: Literal[False, True] | Any = ...,
        friction: Literal[None, 'quadratic', 'linear'] | Any = ...,
        end_friction: Literal[False, True] | Any = ...,
        V: _Value = ...,
        m_flow_nominal: _Value = ...,
        dp_nominal: _Value = ...,
        p_start: _Value = ...,
        T_start: _Value = ...,
        T_out: _Value = ...,
        H_gain: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class TubeBank(procnet_fluid.boiler.TubeBank, Equipment, _Shipped):
    """Tubes that take up a given heat flow `Q` through their metal: a superheater, a reheater or a fired coil.

    Each of the `cells` is a pressure drop, then a stirred volume, and has an equal share of the heat and of the metal.
    The film inside follows the flow to the power 0.8. The metal of a cell is at one temperature, and loses no heat.

    :param medium: The fluid, from procnet_media
    :param cells: Number of cells
    :param Q: Heat flow to the metal [W]
    :param V: Volume inside the tubes [m^3]
    :param metal_mass: Mass of the metal [kg]
    :param metal_cp: Specific heat capacity of the metal [J/(kg K)]
    :param UA: Conductance from the metal to the fluid at m_flow_nominal [W/K]
    :param m_flow_nominal: Mass flow at the design point [kg/s]
    :param dp_nominal: Pressure drop at the design point [Pa]
    :param p_start: Guess of every cell's pressure [Pa]
    :param T_start: Guess of every temperature [K]
    :param T_max: Metal temperature above which it warns [K]
    :param m_flow: Mass flow that enters by the inlet [kg/s]
    :param T_out: Temperature of the fluid at the outlet [K]
    :param U: Energy of the contents and, from 0 °C, of the metal [J]
    """

    def __init__(
        self,
        *,
        medium: Any,
        cells: Any = ...,
        Q: _Value = ...,
        V: _Value = ...,
        metal_mass: _Value = ...,
        metal_cp: _Value = ...,
        UA: _Value = ...,
        m_flow_nominal: _Value = ...,
        dp_nominal: _Value = ...,
        p_start: _Value = ...,
        T_start: _Value = ...,
        T_max: _Value = ...,
        m_flow: _Value = ...,
        T_out: _Value = ...,
        U: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class TwoPort(procnet_fluid.equipment.TwoPort, Equipment, _Shipped):
    """The base of equipment in a line, which holds no fluid. Flows are positive from `inlet` to `outlet`.

    Its equations conserve mass and enthalpy. A subclass adds the one that relates `m_flow` to `dp`.

    :param medium: The fluid, from procnet_media
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    """

    def __init__(
        self,
        *,
        medium: Any,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Attemperator(procnet_fluid.junctions.Attemperator, Mixer, Equipment, _Shipped):
    """Cools steam by a spray of water, which evaporates at once. `M` is the steam in the mixing length.

    :param medium: The fluid, from procnet_media
    :param M: Mass held [kg]
    :param p: Pressure [Pa]
    :param h: Specific enthalpy [J/kg]
    :param T: Temperature [K]
    :param m_flow: Mass flow that leaves by the outlet [kg/s]
    """

    def __init__(
        self,
        *,
        medium: Any,
        M: _Value = ...,
        p: _Value = ...,
        h: _Value = ...,
        T: _Value = ...,
        m_flow: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Condenser(procnet_fluid.drum.Condenser, Equipment, _Shipped):
    """A surface condenser with a hotwell. There is no air, and the condensate leaves saturated.

    The coolant passes without holdup or pressure drop, and approaches the shell's temperature by
    `1 - exp(-UA / (m_flow cp))`. Or leave its ports open, and cool through `heat`. The run stops if the hotwell
    dries out or the shell floods.

    :param medium: The fluid, from procnet_media
    :param shape: Upright walls, or a lying cylinder
    :param storage: Whether the vapour's mass and energy count too
    :param coolant_medium: The medium in the tubes
    :param V: Total volume [m^3]
    :param height: Inside height; the diameter of a lying cylinder [m]
    :param metal_mass: Mass of the metal [kg]
    :param metal_cp: Specific heat capacity of the metal [J/(kg K)]
    :param UA: Conductance from the steam to the coolant [W/K]
    :param p: Pressure [Pa]
    :param level: Level above the bottom [m]
    :param T: Temperature [K]
    :param V_liquid: Volume of the liquid [m^3]
    :param M: Mass of the contents [kg]
    :param U: Energy of the contents and, from 0 °C, of the metal [J]
    :param duty: Heat taken by the coolant [W]
    """

    def __init__(
        self,
        *,
        medium: Any,
        shape: Literal['vertical', 'horizontal'] | Any = ...,
        storage: Literal['both', 'liquid'] | Any = ...,
        coolant_medium: Any = ...,
        V: _Value = ...,
        height: _Value = ...,
        metal_mass: _Value = ...,
        metal_cp: _Value = ...,
        UA: _Value = ...,
        p: _Value = ...,
        level: _Value = ...,
        T: _Value = ...,
        V_liquid: _Value = ...,
        M: _Value = ...,
        U: _Value = ...,
        duty: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class CurvePump(procnet_fluid.curve_pump.CurvePump, TwoPort, Equipment, _Shipped):
    """A centrifugal pump for liquid, from points of its curves at full speed and the affinity laws.

    Give `flows` and `heads`, and with them `efficiencies`, `powers` or one constant `efficiency`. The shaft power heats
    the liquid, but below 5 % of the greatest flow more and more of it leaves as `heat_loss`. Against too great a head
    the flow reverses, so put a `CheckValve` behind it. It loses its head as its suction nears the boiling point.

    With `run_down_time`, or `inertia` and `rpm_nominal`, the rotor takes that time to run up. The drive cannot brake,
    so `speed=0` is a trip, after which it coasts against the liquid's torque. The flow never drives the rotor.

    :param medium: The fluid, from procnet_media
    :param flows: Volume flows at the points, rising
    :param heads: Heads at those flows, falling
    :param efficiencies: Efficiencies at those flows
    :param powers: Shaft powers at those flows
    :param rho_nominal: Density of the liquid for which the powers are given
    :param efficiency: Ideal power over shaft power, at all flows [1]
    :param speed: Speed asked for, as a share of the curves'; a negative signal stops it [1]
    :param npsh_required: Suction head below which its own head fades [m]
    :param run_down_time: Time to coast to half speed from the best point [s]
    :param inertia: Moment of inertia of pump and motor [kg m^2]
    :param rpm_nominal: Speed of the curves, such as '2950 rpm' [rad/s]
    :param drag: Torque of seals and bearings, as a share of the rated [1]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param rotor_speed: Actual speed, as a share [1]
    :param npsh: Suction head: inlet pressure less vapour pressure, as a height of the liquid [m]
    :param head: Pressure rise as a height of the liquid [m]
    :param power: Shaft power [W]
    :param heat_loss: Shaft power that the liquid does not carry off [W]
    """

    def __init__(
        self,
        *,
        medium: Any,
        flows: Any,
        heads: Any,
        efficiencies: Any = ...,
        powers: Any = ...,
        rho_nominal: Any = ...,
        efficiency: _Value = ...,
        speed: _Value = ...,
        npsh_required: _Value = ...,
        run_down_time: _Value = ...,
        inertia: _Value = ...,
        rpm_nominal: _Value = ...,
        drag: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        rotor_speed: _Value = ...,
        npsh: _Value = ...,
        head: _Value = ...,
        power: _Value = ...,
        heat_loss: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Drum(procnet_fluid.drum.Drum, Equipment, _Shipped):
    """A boiler drum, flash vessel, deaerator or steam accumulator.

    Liquid, vapour and metal are all at the boiling point, and there are no bubbles below the surface, so the level
    neither shrinks nor swells. With `storage="liquid"` only the liquid's mass and enthalpy are stored. The run stops
    if the drum dries out or floods.

    :param medium: The fluid, from procnet_media
    :param shape: Upright walls, or a lying cylinder
    :param storage: Whether the vapour's mass and energy count too
    :param V: Total volume [m^3]
    :param height: Inside height; the diameter of a lying cylinder [m]
    :param metal_mass: Mass of the metal [kg]
    :param metal_cp: Specific heat capacity of the metal [J/(kg K)]
    :param p: Pressure [Pa]
    :param level: Level above the bottom [m]
    :param T: Temperature [K]
    :param V_liquid: Volume of the liquid [m^3]
    :param M: Mass of the contents [kg]
    :param U: Energy of the contents and, from 0 °C, of the metal [J]
    """

    def __init__(
        self,
        *,
        medium: Any,
        shape: Literal['vertical', 'horizontal'] | Any = ...,
        storage: Literal['both', 'liquid'] | Any = ...,
        V: _Value = ...,
        height: _Value = ...,
        metal_mass: _Value = ...,
        metal_cp: _Value = ...,
        p: _Value = ...,
        level: _Value = ...,
        T: _Value = ...,
        V_liquid: _Value = ...,
        M: _Value = ...,
        U: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class FlowControlValve(procnet_fluid.flow_control.FlowControlValve, TwoPort, Equipment, _Shipped):
    """A non-return valve with its flow controller: it passes `demand`, as far as its pressure drop allows.

    Fully open, it passes `m_flow_nominal` at `dp_nominal`, and otherwise in proportion to the root of the drop, at any
    density. The loop is perfect or, with a `response_time`, moves the stem with that lag to where the demand is met.

    :param medium: The fluid, from procnet_media
    :param demand: Mass flow asked for; a signal is clipped [kg/s]
    :param m_flow_nominal: Mass flow when fully open, at dp_nominal [kg/s]
    :param dp_nominal: Pressure drop at the sizing point [Pa]
    :param response_time: Time constant of the loop [s]
    :param leakage: Share of the capacity that is left when shut [1]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param capacity: What it would pass now if fully open [kg/s]
    :param target: The demand, within the capacity [kg/s]
    :param position: Stem position, from 0 (shut) to 1 [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        demand: _Value = ...,
        m_flow_nominal: _Value = ...,
        dp_nominal: _Value = ...,
        response_time: _Value = ...,
        leakage: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        capacity: _Value = ...,
        target: _Value = ...,
        position: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class FlowRegulator(procnet_fluid.pumps.FlowRegulator, TwoPort, Equipment, _Shipped):
    """Ideal flow control: passes the given `m_flow`, `V_flow` or `n_flow`, whatever the pressures, and does no work.

    :param medium: The fluid, from procnet_media
    :param flow_input: Which flow is the input; by default the one given
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    """

    def __init__(
        self,
        *,
        medium: Any,
        flow_input: Literal[None, 'm_flow', 'V_flow', 'n_flow'] | Any = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class FlowSource(procnet_fluid.boundaries.FlowSource, Equipment, _Shipped):
    """Puts a given flow into the plant, whatever the pressure. A negative flow draws fluid out.

    Give one of `m_flow`, `V_flow` and `n_flow`, and one of `T`, `h` and `quality`.

    :param medium: The fluid, from procnet_media
    :param thermal_input: Which of T, h and quality is the input; by default the one given
    :param flow_input: Which flow is the input; by default the one given
    :param T: Temperature of what is supplied [K]
    :param quality: Mass fraction of vapour in what is supplied [1]
    :param m_flow: Mass flow into the plant [kg/s]
    :param h: Specific enthalpy of what is supplied [J/kg]
    :param V_flow: Volume flow into the plant [m^3/s]
    :param n_flow: Molar flow into the plant [mol/s]
    :param H_flow: Enthalpy flow into the plant [W]
    """

    def __init__(
        self,
        *,
        medium: Any,
        thermal_input: Literal[None, 'T', 'h', 'quality'] | Any = ...,
        flow_input: Literal[None, 'm_flow', 'V_flow', 'n_flow'] | Any = ...,
        T: _Value = ...,
        quality: _Value = ...,
        m_flow: _Value = ...,
        h: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        H_flow: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Pipe(procnet_fluid.pipes.Pipe, TwoPort, Equipment, _Shipped):
    """A round, insulated pipe with wall friction (Hagen-Poiseuille, then Colebrook) and a static head.

    The flow is laminar up to Re = 2300 and turbulent from 4000, and the drop is interpolated between them.
    Friction and static head use the state of what enters, in either direction; at rest, that on the inlet side. This
    suits a gas while the drop is under a fifth of the pressure. For holdup, delay or heat loss, use a `Pipeline`.

    :param medium: The fluid, from procnet_media
    :param length: Length, with the equivalent length of the fittings [m]
    :param diameter: Bore [m]
    :param viscosity: Dynamic viscosity, in place of the medium's: 1 mPa s for cold water, 0.02 for steam [Pa s]
    :param roughness: Height of the wall's roughness [m]
    :param rise: Height of the outlet above the inlet [m]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param velocity: Mean velocity [m/s]
    :param Re: Reynolds number, with the sign of the flow [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        length: _Value = ...,
        diameter: _Value = ...,
        viscosity: _Value = ...,
        roughness: _Value = ...,
        rise: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        velocity: _Value = ...,
        Re: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class PressureBoundary(procnet_fluid.boundaries.PressureBoundary, Equipment, _Shipped):
    """A supply or a sink so large that no flow changes its state.

    What it supplies is set by one of `T`, `h` and `quality`. Branches at its port meet in a tee, so on a closed loop
    it only sets the pressure. With `well_mixed=True` each ends in the boundary itself, which is quicker for hundreds.

    :param medium: The fluid, from procnet_media
    :param thermal_input: Which of T, h and quality is the input; by default the one given
    :param well_mixed: Whether each branch exchanges with the boundary itself
    :param T: Temperature of what is supplied [K]
    :param quality: Mass fraction of vapour in what is supplied [1]
    :param p: Absolute pressure [Pa]
    :param h: Specific enthalpy of what is supplied [J/kg]
    :param m_flow: Mass flow into the plant [kg/s]
    :param H_flow: Enthalpy flow into the plant [W]
    """

    def __init__(
        self,
        *,
        medium: Any,
        thermal_input: Literal[None, 'T', 'h', 'quality'] | Any = ...,
        well_mixed: Literal[False, True] | Any = ...,
        T: _Value = ...,
        quality: _Value = ...,
        p: _Value = ...,
        h: _Value = ...,
        m_flow: _Value = ...,
        H_flow: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Resistance(procnet_fluid.pipes.Resistance, TwoPort, Equipment, _Shipped):
    """A pressure drop through one known point, in proportion to the flow or to its square, at any density.

    :param medium: The fluid, from procnet_media
    :param law: How the drop depends on the flow
    :param m_flow_nominal: Mass flow at the known point [kg/s]
    :param dp_nominal: Pressure drop at the known point [Pa]
    :param smoothing: Straight part of the quadratic law, as a share of dp_nominal [1]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    """

    def __init__(
        self,
        *,
        medium: Any,
        law: Literal['quadratic', 'linear'] | Any = ...,
        m_flow_nominal: _Value = ...,
        dp_nominal: _Value = ...,
        smoothing: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class StirredVolume(procnet_fluid.header.StirredVolume, Equipment, _Shipped):
    """The base of a closed, well-mixed vessel, with its balances of mass and energy and the work of its expansion.

    A subclass adds one equation for the volume `V`, or declares `V` as a parameter.

    :param medium: The fluid, from procnet_media
    :param energy: What the energy balance stores
    :param V: Volume [m^3]
    :param p: Pressure [Pa]
    :param h: Specific enthalpy [J/kg]
    :param T: Temperature [K]
    :param M: Mass [kg]
    :param U: Stored energy [J]
    """

    def __init__(
        self,
        *,
        medium: Any,
        energy: Literal['internal', 'enthalpy', 'isothermal'] | Any = ...,
        V: _Value = ...,
        p: _Value = ...,
        h: _Value = ...,
        T: _Value = ...,
        M: _Value = ...,
        U: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Tank(procnet_fluid.tank.Tank, Equipment, _Shipped):
    """An open, stirred tank of liquid with upright walls.

    It can run empty, to within a micrometre, and refill; but a flow that is imposed on an empty tank stops the run.
    A full tank loses `m_flow_spill` over its rim, or with `limits="stop"` ends the run with an error.
    With `limits="none"` the level may pass both ends, as in a study of inventory control.
    Each of the `nozzle_heights` adds a port, `nozzle[i]`, which gives no liquid while it is above the level.

    :param medium: The fluid, from procnet_media
    :param energy: What the energy balance stores
    :param limits: What happens when it is full or empty
    :param nozzle_heights: Heights above the bottom of further ports, as a list
    :param area: Cross-section [m^2]
    :param height: Level when full [m]
    :param p_ambient: Pressure on the surface [Pa]
    :param level: Level [m]
    :param h: Specific enthalpy [J/kg]
    :param T: Temperature [K]
    :param M: Mass [kg]
    :param V: Volume of the contents [m^3]
    :param fill: Level as a share of the height [1]
    :param rho: Density [kg/m^3]
    :param m_flow_spill: Mass flow over the rim [kg/s]
    """

    def __init__(
        self,
        *,
        medium: Any,
        energy: Literal['internal', 'enthalpy', 'isothermal'] | Any = ...,
        limits: Literal['spill', 'stop', 'none'] | Any = ...,
        nozzle_heights: Any = ...,
        area: _Value = ...,
        height: _Value = ...,
        p_ambient: _Value = ...,
        level: _Value = ...,
        h: _Value = ...,
        T: _Value = ...,
        M: _Value = ...,
        V: _Value = ...,
        fill: _Value = ...,
        rho: _Value = ...,
        m_flow_spill: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Turbine(procnet_fluid.turbine.Turbine, TwoPort, Equipment, _Shipped):
    """A steam or gas turbine, or a group of its stages, without holdup.

    - "stodola", the cone law: `m_flow = flow_coefficient sqrt((p_in^2 - p_out^2) / T_in)`.
    - "real_steam": the same with `p_in v_in / R` in place of `T_in`, as suits high pressures and wet steam.
    - "choked": `m_flow = flow_coefficient p_in / sqrt(T_in)`, while the drop exceeds 5 % of `p_in`.

    In place of `flow_coefficient`, give an operating point: `m_flow_nominal`, the inlet's `p_nominal` with `T_nominal`,
    `h_nominal` or `quality_nominal`, and `p_out_nominal`. A flow that runs backwards is only throttled.

    The isentropic efficiency is constant, unless these are given. With `efficiency_half_load` it is a parabola in the
    flow, with its top at `m_flow_nominal`. With `baumann_factor` it loses that share of itself per mean wetness.

    :param medium: The fluid, from procnet_media
    :param law: How the flow depends on the pressures
    :param flow_coefficient: Swallowing capacity; or give an operating point [kg K^0.5/(s Pa)]
    :param efficiency: Isentropic efficiency [1]
    :param smoothing: Straight part of the cone law, in 1 - (p_out/p_in)^2 [1]
    :param m_flow_nominal: Mass flow at the design point [kg/s]
    :param p_nominal: Inlet pressure at the design point [Pa]
    :param T_nominal: Inlet temperature at the design point [K]
    :param h_nominal: Inlet enthalpy at the design point [J/kg]
    :param quality_nominal: Vapour fraction of a saturated inlet there [1]
    :param p_out_nominal: Exhaust pressure at the design point [Pa]
    :param efficiency_half_load: Isentropic efficiency at half of m_flow_nominal [1]
    :param baumann_factor: Relative loss of efficiency per mean wetness; about 1 [1]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param T_in: Upstream temperature [K]
    :param T_out: Exhaust temperature [K]
    :param work: Fall in specific enthalpy [J/kg]
    :param power: Shaft power [W]
    """

    def __init__(
        self,
        *,
        medium: Any,
        law: Literal['stodola', 'real_steam', 'choked'] | Any = ...,
        flow_coefficient: _Value = ...,
        efficiency: _Value = ...,
        smoothing: _Value = ...,
        m_flow_nominal: _Value = ...,
        p_nominal: _Value = ...,
        T_nominal: _Value = ...,
        h_nominal: _Value = ...,
        quality_nominal: _Value = ...,
        p_out_nominal: _Value = ...,
        efficiency_half_load: _Value = ...,
        baumann_factor: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        T_in: _Value = ...,
        T_out: _Value = ...,
        work: _Value = ...,
        power: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class CheckValve(procnet_fluid.self_acting.CheckValve, TwoPort, Equipment, _Shipped):
    """Passes flow from `inlet` to `outlet` only. It has no inertia, and opens in proportion to its pressure drop.

    It is sized like a `Valve`, fully open.

    :param medium: The fluid, from procnet_media
    :param Kv: Flow of water at 1 bar drop when fully open; or give Cv or an operating point [m^3/h]
    :param Cv: US gallons per minute of water at 1 psi drop when fully open [1]
    :param m_flow_nominal: Mass flow at the sizing point [kg/s]
    :param dp_nominal: Pressure drop at the sizing point [Pa]
    :param p_nominal: Inlet pressure at the sizing point [Pa]
    :param T_nominal: Inlet temperature at the sizing point [K]
    :param h_nominal: Inlet enthalpy at the sizing point [J/kg]
    :param quality_nominal: Vapour fraction of a saturated inlet at the sizing point [1]
    :param xT: Pressure drop ratio at which air chokes [1]
    :param FL: Liquid pressure recovery factor [1]
    :param leakage: Share of the capacity that is left when shut [1]
    :param dp_small: Width of the straight part of the law [Pa]
    :param dp_crack: Pressure drop at which it starts to open [Pa]
    :param dp_band: Further drop that opens it fully [Pa]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param position: Lift, from 0 (shut) to 1 [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        Kv: _Value = ...,
        Cv: _Value = ...,
        m_flow_nominal: _Value = ...,
        dp_nominal: _Value = ...,
        p_nominal: _Value = ...,
        T_nominal: _Value = ...,
        h_nominal: _Value = ...,
        quality_nominal: _Value = ...,
        xT: _Value = ...,
        FL: _Value = ...,
        leakage: _Value = ...,
        dp_small: _Value = ...,
        dp_crack: _Value = ...,
        dp_band: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        position: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class FlowSensor(procnet_fluid.sensors.FlowSensor, TwoPort, Equipment, _Shipped):
    """Reads the flows of mass, volume, moles and enthalpy in a line, without pressure drop.

    :param medium: The fluid, from procnet_media
    :param m_flow_small: Reverse flow over which it turns to reading the outlet side [kg/s]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param h: Specific enthalpy of what passes [J/kg]
    :param H_flow: Enthalpy flow [W]
    """

    def __init__(
        self,
        *,
        medium: Any,
        m_flow_small: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        h: _Value = ...,
        H_flow: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Header(procnet_fluid.header.Header, StirredVolume, Equipment, _Shipped):
    """A rigid, well-mixed volume: a steam header, a gas receiver, a superheater or a full vessel of liquid.

    Connect any number of branches to its one port. It conserves mass and internal energy. With `energy="enthalpy"` it
    leaves out the work of compression, and with "isothermal" it has no energy balance and `T` is a parameter.
    Told no temperature, a medium that boils starts as steam.

    :param medium: The fluid, from procnet_media
    :param energy: What the energy balance stores
    :param V: Volume [m^3]
    :param p: Pressure [Pa]
    :param h: Specific enthalpy [J/kg]
    :param T: Temperature [K]
    :param M: Mass [kg]
    :param U: Stored energy [J]
    """

    def __init__(
        self,
        *,
        medium: Any,
        energy: Literal['internal', 'enthalpy', 'isothermal'] | Any = ...,
        V: _Value = ...,
        p: _Value = ...,
        h: _Value = ...,
        T: _Value = ...,
        M: _Value = ...,
        U: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class IdealPump(procnet_fluid.pumps.IdealPump, TwoPort, Equipment, _Shipped):
    """A pump for liquid that delivers the given `m_flow`, `V_flow`, `n_flow` or `pressure_rise`, without limit.

    All of the shaft power goes into the fluid. Fluid that runs backwards, or downhill, is only throttled.

    :param medium: The fluid, from procnet_media
    :param flow_input: Which duty is the input; by default the one given
    :param m_flow: Mass flow [kg/s]
    :param efficiency: Ideal power over shaft power [1]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param power: Shaft power [W]
    :param pressure_rise: Outlet pressure less inlet pressure [Pa]
    """

    def __init__(
        self,
        *,
        medium: Any,
        flow_input: Literal[None, 'm_flow', 'V_flow', 'n_flow', 'pressure_rise'] | Any = ...,
        m_flow: _Value = ...,
        efficiency: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        power: _Value = ...,
        pressure_rise: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class IdealValve(procnet_fluid.valves.IdealValve, TwoPort, Equipment, _Shipped):
    """A valve whose flow does not depend on the pressures: `V_flow = capacity f(position)`.

    :param medium: The fluid, from procnet_media
    :param characteristic: How the capacity depends on the position
    :param characteristic_table: In its place: {position: share of the capacity}
    :param opening: Opening asked for; a signal is clipped [1]
    :param rangeability: R of the equal-percentage characteristic R^(z - 1) [1]
    :param actuator_lag: Time constant of the actuator [s]
    :param stroke_time: Least time for the full travel [s]
    :param fail_position: Where it goes while `tripped` [1]
    :param tripped: 1 on a trip or a loss of air, and otherwise 0 [1]
    :param backlash: Travel of the signal that is lost at a reversal [1]
    :param stiction: Change of the signal at which the stem slips [1]
    :param capacity: Volume flow when fully open [m^3/s]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param target: Opening asked for, within the travel [1]
    :param position: Stem position, from 0 (shut) to 1 [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        characteristic: Literal['linear', 'equal_percentage', 'quick_opening'] | Any = ...,
        characteristic_table: Any = ...,
        opening: _Value = ...,
        rangeability: _Value = ...,
        actuator_lag: _Value = ...,
        stroke_time: _Value = ...,
        fail_position: _Value = ...,
        tripped: _Value = ...,
        backlash: _Value = ...,
        stiction: _Value = ...,
        capacity: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        target: _Value = ...,
        position: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class IsothermalGasValve(procnet_fluid.valves.IsothermalGasValve, TwoPort, Equipment, _Shipped):
    """A gas valve that never chokes: `n_flow = conductance f(position) sqrt(p_in^2 - p_out^2)`.

    The temperature is taken to be the one for which `conductance` was found.

    :param medium: The fluid, from procnet_media
    :param characteristic: How the capacity depends on the position
    :param characteristic_table: In its place: {position: share of the capacity}
    :param opening: Opening asked for; a signal is clipped [1]
    :param rangeability: R of the equal-percentage characteristic R^(z - 1) [1]
    :param actuator_lag: Time constant of the actuator [s]
    :param stroke_time: Least time for the full travel [s]
    :param fail_position: Where it goes while `tripped` [1]
    :param tripped: 1 on a trip or a loss of air, and otherwise 0 [1]
    :param backlash: Travel of the signal that is lost at a reversal [1]
    :param stiction: Change of the signal at which the stem slips [1]
    :param conductance: Molar flow per root of the difference of squared pressures [mol/(s Pa)]
    :param leakage: Share of the capacity that is left when shut [1]
    :param dp2_small: Straight part, in p_in^2 - p_out^2 [Pa^2]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param target: Opening asked for, within the travel [1]
    :param position: Stem position, from 0 (shut) to 1 [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        characteristic: Literal['linear', 'equal_percentage', 'quick_opening'] | Any = ...,
        characteristic_table: Any = ...,
        opening: _Value = ...,
        rangeability: _Value = ...,
        actuator_lag: _Value = ...,
        stroke_time: _Value = ...,
        fail_position: _Value = ...,
        tripped: _Value = ...,
        backlash: _Value = ...,
        stiction: _Value = ...,
        conductance: _Value = ...,
        leakage: _Value = ...,
        dp2_small: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        target: _Value = ...,
        position: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class LinearValve(procnet_fluid.valves.LinearValve, TwoPort, Equipment, _Shipped):
    """A valve whose flow is proportional to its pressure drop: `m_flow = conductance f(position) dp`.

    :param medium: The fluid, from procnet_media
    :param characteristic: How the capacity depends on the position
    :param characteristic_table: In its place: {position: share of the capacity}
    :param opening: Opening asked for; a signal is clipped [1]
    :param rangeability: R of the equal-percentage characteristic R^(z - 1) [1]
    :param actuator_lag: Time constant of the actuator [s]
    :param stroke_time: Least time for the full travel [s]
    :param fail_position: Where it goes while `tripped` [1]
    :param tripped: 1 on a trip or a loss of air, and otherwise 0 [1]
    :param backlash: Travel of the signal that is lost at a reversal [1]
    :param stiction: Change of the signal at which the stem slips [1]
    :param conductance: Mass flow per pressure drop when fully open [kg/(s Pa)]
    :param leakage: Share of the capacity that is left when shut [1]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param target: Opening asked for, within the travel [1]
    :param position: Stem position, from 0 (shut) to 1 [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        characteristic: Literal['linear', 'equal_percentage', 'quick_opening'] | Any = ...,
        characteristic_table: Any = ...,
        opening: _Value = ...,
        rangeability: _Value = ...,
        actuator_lag: _Value = ...,
        stroke_time: _Value = ...,
        fail_position: _Value = ...,
        tripped: _Value = ...,
        backlash: _Value = ...,
        stiction: _Value = ...,
        conductance: _Value = ...,
        leakage: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        target: _Value = ...,
        position: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Pump(procnet_fluid.pumps.Pump, TwoPort, Equipment, _Shipped):
    """A centrifugal pump for liquid, with a parabolic head curve, the affinity laws and a constant efficiency.

    `head = head_shutoff speed^2 - (head_shutoff - head_nominal) (V_flow / V_flow_nominal)^2`. Against a greater head
    the flow reverses, so put a `CheckValve` behind it. It loses its head as its suction nears the boiling point.

    :param medium: The fluid, from procnet_media
    :param efficiency: Ideal power over shaft power [1]
    :param speed: Speed as a share of the nominal speed; a negative signal stops it [1]
    :param V_flow_nominal: Volume flow at the design point [m^3/s]
    :param head_nominal: Head at the design point [m]
    :param head_shutoff: Head at no flow [m]
    :param smoothing: Straight part of the curve, as a share of its droop [1]
    :param npsh_required: Suction head below which its own head fades [m]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param power: Shaft power [W]
    :param npsh: Suction head: inlet pressure less vapour pressure, as a height of the liquid [m]
    :param head: Pressure rise as a height of the liquid [m]
    """

    def __init__(
        self,
        *,
        medium: Any,
        efficiency: _Value = ...,
        speed: _Value = ...,
        V_flow_nominal: _Value = ...,
        head_nominal: _Value = ...,
        head_shutoff: _Value = ...,
        smoothing: _Value = ...,
        npsh_required: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        power: _Value = ...,
        npsh: _Value = ...,
        head: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class ReliefValve(procnet_fluid.self_acting.ReliefValve, TwoPort, Equipment, _Shipped):
    """Opens when the pressure at its inlet passes `p_set`, whatever the back pressure. It is sized like a `Valve`.

    A "proportional" valve is fully open at `p_set + dp_band`. A "pop" valve opens fully at once, and shuts again at
    `p_set - dp_band`; it needs a volume at its inlet. By default `dp_band` is 5 % of the absolute set pressure,
    or 10 % of the gauge set pressure if that is less.

    :param medium: The fluid, from procnet_media
    :param action: How it opens
    :param Kv: Flow of water at 1 bar drop when fully open; or give Cv or an operating point [m^3/h]
    :param Cv: US gallons per minute of water at 1 psi drop when fully open [1]
    :param m_flow_nominal: Mass flow at the sizing point [kg/s]
    :param dp_nominal: Pressure drop at the sizing point [Pa]
    :param p_nominal: Inlet pressure at the sizing point [Pa]
    :param T_nominal: Inlet temperature at the sizing point [K]
    :param h_nominal: Inlet enthalpy at the sizing point [J/kg]
    :param quality_nominal: Vapour fraction of a saturated inlet at the sizing point [1]
    :param xT: Pressure drop ratio at which air chokes [1]
    :param FL: Liquid pressure recovery factor [1]
    :param leakage: Share of the capacity that is left when shut [1]
    :param dp_small: Width of the straight part of the law [Pa]
    :param p_set: Absolute inlet pressure at which it opens [Pa]
    :param dp_band: Overpressure or blowdown [Pa]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param position: Lift, from 0 (shut) to 1 [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        action: Literal['proportional', 'pop'] | Any = ...,
        Kv: _Value = ...,
        Cv: _Value = ...,
        m_flow_nominal: _Value = ...,
        dp_nominal: _Value = ...,
        p_nominal: _Value = ...,
        T_nominal: _Value = ...,
        h_nominal: _Value = ...,
        quality_nominal: _Value = ...,
        xT: _Value = ...,
        FL: _Value = ...,
        leakage: _Value = ...,
        dp_small: _Value = ...,
        p_set: _Value = ...,
        dp_band: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        position: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class SteamTrap(procnet_fluid.self_acting.SteamTrap, TwoPort, Equipment, _Shipped):
    """A float trap with a check valve: it passes condensate as it comes, but no steam, and nothing backwards.

    Size it like a `Valve`, fully open; from a capacity chart, with `quality_nominal=0`. It shuts as what reaches it
    comes to hold 0.1 % of steam, so put it where condensate collects: at the bottom of a `SteamHeater`.

    :param medium: The fluid, from procnet_media
    :param Kv: Flow of water at 1 bar drop when fully open; or give Cv or an operating point [m^3/h]
    :param Cv: US gallons per minute of water at 1 psi drop when fully open [1]
    :param m_flow_nominal: Mass flow at the sizing point [kg/s]
    :param dp_nominal: Pressure drop at the sizing point [Pa]
    :param p_nominal: Inlet pressure at the sizing point [Pa]
    :param T_nominal: Inlet temperature at the sizing point [K]
    :param h_nominal: Inlet enthalpy at the sizing point [J/kg]
    :param quality_nominal: Vapour fraction of a saturated inlet at the sizing point [1]
    :param xT: Pressure drop ratio at which air chokes [1]
    :param FL: Liquid pressure recovery factor [1]
    :param leakage: Share of the capacity that is left when shut [1]
    :param dp_small: Width of the straight part of the law [Pa]
    :param dp_band: Drop that opens its check valve [Pa]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param position: Lift, from 0 (shut) to 1 [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        Kv: _Value = ...,
        Cv: _Value = ...,
        m_flow_nominal: _Value = ...,
        dp_nominal: _Value = ...,
        p_nominal: _Value = ...,
        T_nominal: _Value = ...,
        h_nominal: _Value = ...,
        quality_nominal: _Value = ...,
        xT: _Value = ...,
        FL: _Value = ...,
        leakage: _Value = ...,
        dp_small: _Value = ...,
        dp_band: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        position: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class TemperatureSensor(procnet_fluid.sensors.TemperatureSensor, TwoPort, Equipment, _Shipped):
    """Reads the temperature of what passes in a line, or at rest that of its inlet side.

    :param medium: The fluid, from procnet_media
    :param m_flow_small: Reverse flow over which it turns to reading the outlet side [kg/s]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param h: Specific enthalpy of what passes [J/kg]
    :param T: Temperature [K]
    """

    def __init__(
        self,
        *,
        medium: Any,
        m_flow_small: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        h: _Value = ...,
        T: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Compressor(procnet_fluid.pumps.Compressor, IdealPump, TwoPort, Equipment, _Shipped):
    """An uncooled compressor for gas or steam that delivers the given `m_flow`, `V_flow`, `n_flow` or `pressure_rise`.

    Its isentropic efficiency is constant, and it has no map and no surge. `V_flow` is at the suction.

    :param medium: The fluid, from procnet_media
    :param flow_input: Which duty is the input; by default the one given
    :param m_flow: Mass flow [kg/s]
    :param efficiency: Ideal power over shaft power [1]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param power: Shaft power [W]
    :param pressure_rise: Outlet pressure less inlet pressure [Pa]
    :param T_out: Discharge temperature [K]
    """

    def __init__(
        self,
        *,
        medium: Any,
        flow_input: Literal[None, 'm_flow', 'V_flow', 'n_flow', 'pressure_rise'] | Any = ...,
        m_flow: _Value = ...,
        efficiency: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        power: _Value = ...,
        pressure_rise: _Value = ...,
        T_out: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class ElasticHeader(procnet_fluid.header.ElasticHeader, Header, StirredVolume, Equipment, _Shipped):
    """A header that swells with its pressure: a pipe network or an expansion vessel, full of liquid.

    Its volume is `V (1 + (p - p_nominal) / stiffness)`. It gives a closed circuit of liquid its pressure.

    :param medium: The fluid, from procnet_media
    :param energy: What the energy balance stores
    :param V: Volume [m^3]
    :param stiffness: Pressure rise per relative gain in volume [Pa]
    :param p_nominal: Pressure at which the volume is V [Pa]
    :param p: Pressure [Pa]
    :param h: Specific enthalpy [J/kg]
    :param T: Temperature [K]
    :param M: Mass [kg]
    :param U: Stored energy [J]
    """

    def __init__(
        self,
        *,
        medium: Any,
        energy: Literal['internal', 'enthalpy', 'isothermal'] | Any = ...,
        V: _Value = ...,
        stiffness: _Value = ...,
        p_nominal: _Value = ...,
        p: _Value = ...,
        h: _Value = ...,
        T: _Value = ...,
        M: _Value = ...,
        U: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...

class Valve(procnet_fluid.valves.Valve, TwoPort, Equipment, _Shipped):
    """A control valve for liquid, gas or steam, after IEC 60534-2-1: turbulent, adiabatic, the same both ways.

    A gas or vapour expands and chokes (`xT`), a liquid that can boil chokes by flashing (`FL`), and a wet mixture lies
    between the two. Size it by one of:

    - `Kv`, or `Cv` as a bare number in US gallons per minute at 1 psi;
    - an operating point: `m_flow_nominal`, `dp_nominal` and `opening_nominal` (default 1) and, unless the density is
      constant, the inlet state `p_nominal` with `T_nominal`, `h_nominal` or `quality_nominal`.

    `actuator_lag` adds a first-order lag, and `stroke_time`, the least time for the full travel, a rate limit.
    With a `fail_position` it goes there while `tripped`. `backlash` and `stiction` are shares of the travel.

    :param medium: The fluid, from procnet_media
    :param characteristic: How the capacity depends on the position
    :param characteristic_table: In its place: {position: share of the capacity}
    :param Kv: Flow of water at 1 bar drop when fully open; or give Cv or an operating point [m^3/h]
    :param Cv: US gallons per minute of water at 1 psi drop when fully open [1]
    :param m_flow_nominal: Mass flow at the sizing point [kg/s]
    :param dp_nominal: Pressure drop at the sizing point [Pa]
    :param p_nominal: Inlet pressure at the sizing point [Pa]
    :param T_nominal: Inlet temperature at the sizing point [K]
    :param h_nominal: Inlet enthalpy at the sizing point [J/kg]
    :param quality_nominal: Vapour fraction of a saturated inlet at the sizing point [1]
    :param xT: Pressure drop ratio at which air chokes [1]
    :param FL: Liquid pressure recovery factor [1]
    :param leakage: Share of the capacity that is left when shut [1]
    :param dp_small: Width of the straight part of the law [Pa]
    :param opening: Opening asked for; a signal is clipped [1]
    :param rangeability: R of the equal-percentage characteristic R^(z - 1) [1]
    :param actuator_lag: Time constant of the actuator [s]
    :param stroke_time: Least time for the full travel [s]
    :param fail_position: Where it goes while `tripped` [1]
    :param tripped: 1 on a trip or a loss of air, and otherwise 0 [1]
    :param backlash: Travel of the signal that is lost at a reversal [1]
    :param stiction: Change of the signal at which the stem slips [1]
    :param opening_nominal: Opening at the sizing point [1]
    :param m_flow: Mass flow [kg/s]
    :param V_flow: Volume flow at the upstream state [m^3/s]
    :param n_flow: Molar flow [mol/s]
    :param dp: Inlet pressure less outlet pressure [Pa]
    :param rho: Upstream density [kg/m^3]
    :param target: Opening asked for, within the travel [1]
    :param position: Stem position, from 0 (shut) to 1 [1]
    """

    def __init__(
        self,
        *,
        medium: Any,
        characteristic: Literal['linear', 'equal_percentage', 'quick_opening'] | Any = ...,
        characteristic_table: Any = ...,
        Kv: _Value = ...,
        Cv: _Value = ...,
        m_flow_nominal: _Value = ...,
        dp_nominal: _Value = ...,
        p_nominal: _Value = ...,
        T_nominal: _Value = ...,
        h_nominal: _Value = ...,
        quality_nominal: _Value = ...,
        xT: _Value = ...,
        FL: _Value = ...,
        leakage: _Value = ...,
        dp_small: _Value = ...,
        opening: _Value = ...,
        rangeability: _Value = ...,
        actuator_lag: _Value = ...,
        stroke_time: _Value = ...,
        fail_position: _Value = ...,
        tripped: _Value = ...,
        backlash: _Value = ...,
        stiction: _Value = ...,
        opening_nominal: _Value = ...,
        m_flow: _Value = ...,
        V_flow: _Value = ...,
        n_flow: _Value = ...,
        dp: _Value = ...,
        rho: _Value = ...,
        target: _Value = ...,
        position: _Value = ...,
        guess: _Guesses = ...,
    ) -> None: ...
