"""pymodbus slaves that are filled from the published register maps, in those maps' own numbers and units.

Each plays the same load, refuses the registers that its map lacks, and keeps to its longest read. The sources are in
docs/reference/profiles.md. Usage: published-maps.py rtu DEVICE | tcp PORT
"""
import logging
import struct
import sys

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.server import StartSerialServer, StartTcpServer
from pymodbus.transaction import ModbusRtuFramer

# The load, by phase. The third phase feeds in.
V = [230.1, 231.2, 229.3]
U = [398.1, 399.2, 397.3]
A = [1.5, 2.5, 3.5]
W = [310, 520, -730]
VA = [340, 570, 800]
VAR = [150, 250, 330]
PF = [0.9, 0.8, 0.91]
W_SUM, VA_SUM, VAR_SUM, PF_SUM, HZ, A_N = 100, 1710, 730, 0.06, 49.9, 1.75
THD_V, THD_A = [1.1, 1.2, 1.3], [4.1, 4.2, 4.3]
# In kWh and kvarh.
IN, OUT, R_IN, R_OUT = 12345, 2500, 402, 125
IN_PHASES, OUT_PHASES = [4001, 4002, 4342], [801, 802, 897]
IN_TARIFFS, OUT_TARIFFS = [9000, 3345, 7, 8], [2000, 500, 3, 4]
# In the registers that the gateway has no use for.
OTHER = 77


def numbers(form, counts_per_unit, *values, low_word_first=False):
    words = []
    for value in values:
        scaled = value * counts_per_unit
        data = struct.pack(">" + form, scaled if form in "fd" else round(scaled))
        own = list(struct.unpack(f">{len(data) // 2}H", data))
        words += own[::-1] if low_word_first else own
    return words


def floats(*values, times=1):
    return numbers("f", times, *values)


def text(characters, registers):
    return list(struct.unpack(f">{registers}H", characters.encode().ljust(2 * registers, b"\0")))


class Block(ModbusSparseDataBlock):
    """`alone` has registers that mean something else when one is read by itself."""

    def __init__(self, runs, longest=125, alone=None, in_pairs=False):
        super().__init__({start + at: word for start, words in runs.items() for at, word in enumerate(words)} or {65535: 0})
        self.longest, self.alone, self.in_pairs = longest, alone or {}, in_pairs

    def validate(self, address, count=1):
        is_odd = self.in_pairs and (address % 2 or count % 2)
        return count <= self.longest and not is_odd and super().validate(address, count)

    def getValues(self, address, count=1):
        return [self.alone[address]] if count == 1 and address in self.alone else super().getValues(address, count)


def slave(holding=None, inputs=None):
    return ModbusSlaveContext(hr=holding or Block({}), ir=inputs or Block({}), zero_mode=True)


def abb():
    kwh = lambda *values: numbers("Q", 100, *values)
    runs = {
        0x5000: [0xFFFF] * 0x0C00,  # all of its range can be read, and what it lacks is "invalid"
        0x5B00: numbers("I", 10, *V, *U) + numbers("I", 100, *A, A_N),
        0x5B14: numbers("i", 100, W_SUM, *W, VAR_SUM, *VAR, VA_SUM, *VA) + numbers("H", 100, HZ),
        0x5B3A: numbers("h", 1000, PF_SUM, *PF),
        0x5170: kwh(*IN_TARIFFS),
        0x5190: kwh(*OUT_TARIFFS),
        0x5460: kwh(*IN_PHASES, *OUT_PHASES),
        0x8900: numbers("I", 1, 21034567),
        0x8960: text("B23 312-100", 6),
    }
    runs[0x5000][:24] = kwh(IN, OUT, IN - OUT, R_IN, R_OUT, R_IN - R_OUT)
    return slave(holding=Block(runs))


def gavazzi(code, longest, serial_at, rest):
    int32 = lambda weight, *values: numbers("i", weight, *values, low_word_first=True)
    words = int32(10, *V, *U) + int32(1000, *A) + int32(10, *W, *VA, *VAR, OTHER, OTHER, W_SUM, VA_SUM, VAR_SUM)
    power_factors_to_hertz = numbers("h", 1000, *PF, PF_SUM) + [0] + numbers("h", 10, HZ)
    runs = {0: words + rest(int32, power_factors_to_hertz), serial_at: text("BY1234567001K", 7)}
    block = Block(runs, longest, alone={0x0B: code})
    return slave(block, block)


def em24(int32, power_factors_to_hertz):
    demands, demand_peaks, partials = int32(10, OTHER, OTHER), int32(10, OTHER, OTHER, OTHER), [OTHER, OTHER]
    counters = int32(10, IN, R_IN, *partials, *IN_PHASES, *IN_TARIFFS, *[OTHER] * 4, OUT, R_OUT)
    return demands + power_factors_to_hertz + demand_peaks + counters


def em300(int32, power_factors_to_hertz):
    return power_factors_to_hertz + int32(10, IN, R_IN, *[OTHER] * 4, *IN_PHASES, *IN_TARIFFS, OUT, R_OUT)


def chint(ratio=40):
    """Behind 200/5 A transformers. UrAt is 10 where there is no voltage transformer."""
    secondary = lambda times, *values: floats(*values, times=times / ratio)
    runs = {
        0x0000: [109, 701, 0, 0, 0, 0, ratio, 10],
        0x101E: secondary(1, IN, *IN_PHASES, OTHER, OUT, *OUT_PHASES, OTHER),
        0x2000: floats(*U, *V, times=10) + secondary(1000, *A) + secondary(10, W_SUM, *W, VAR_SUM, *VAR),
        0x202A: floats(PF_SUM, *PF, times=1000),
        0x2044: floats(HZ, times=100),
    }
    return slave(holding=Block(runs))


def eastron(code, longest, table):
    """By the numbers in Eastron's tables. The registers between them read 0."""
    words = [0] * 400
    for number, values in table.items():
        words[number - 30001 : number - 30001 + 2 * len(values)] = floats(*values)
    identity = Block({464513 - 400001: numbers("I", 1, 21034567) + [code]})
    return slave(identity, Block({0: words}, longest, in_pairs=True))


SDM72_V1 = {30053: [W_SUM], 30073: [IN, OUT], 30343: [IN + OUT]}
SDM72 = {
    **SDM72_V1,
    30001: [*V, *A, *W, *VA, *VAR, *PF],
    30043: [OTHER],
    30057: [VA_SUM],
    30061: [VAR_SUM, PF_SUM],
    30071: [HZ],
    30201: U,
    30225: [A_N],
}
SDM630 = {**SDM72, 30077: [R_IN, R_OUT], 30347: [*IN_PHASES, *OUT_PHASES]}
SDM120 = {30001: V[:1], 30007: A[:1], 30013: W[:1], 30019: VA[:1], 30025: VAR[:1], 30031: PF[:1], 30071: [HZ, IN, OUT, R_IN, R_OUT]}


def janitza():
    measured = floats(*V, *U, *A, A_N, *W, W_SUM, *VA, VA_SUM, *VAR, VAR_SUM, 0.95, 0.95, 0.95, HZ, 1)
    energy = floats(*[OTHER] * 4, *IN_PHASES, IN, *OUT_PHASES, OUT, *[OTHER] * 16, times=1000)
    return slave(holding=Block({19000: measured + energy + floats(*THD_V, *THD_A)}))


def orno_514():
    runs = {
        0x130: numbers("H", 100, HZ, V[0], 0, 0),
        0x139: numbers("I", 1000, A[0], 0, 0),
        0x140: numbers("i", 1, W[0], 0, 0, 0, VAR[0], 0, 0, 0, VA[0], 0, 0, 0) + numbers("h", 1000, PF[0], 0, 0, 0),
        0xA000: numbers("I", 100, IN + OUT, OTHER),
        0xA01E: numbers("I", 100, R_IN + R_OUT, OTHER),
    }
    return slave(holding=Block(runs))


def orno_517():
    kilo = floats(W_SUM, *W, VAR_SUM, *VAR, VA_SUM, *VA, times=0.001)
    others = [OTHER] * 3
    energy = [IN + OUT, *others, IN, *IN_PHASES, OUT, *OUT_PHASES, OTHER, *others, R_IN, *others, R_OUT, *others]
    for imported, exported in zip(IN_TARIFFS, OUT_TARIFFS):
        energy += [imported + exported, imported, exported, *others]
    runs = {0: numbers("I", 1, 21034567) + [1] * 12 + floats(*V, HZ, *A) + kilo + floats(PF_SUM, *PF), 0x100: floats(*energy)}
    return slave(holding=Block(runs))


def siemens():
    runs = {
        1: floats(*V, *U, *A, *VA, *W, *VAR, *PF),
        55: floats(HZ, 230.2, 398.2, 2.5, VA_SUM, W_SUM, VAR_SUM, PF_SUM),
        801: numbers("d", 1000, *IN_TARIFFS[:2], *OUT_TARIFFS[:2], 400, 2, 100, 25, OTHER, OTHER),
    }
    return slave(Block(runs), Block(runs))


def socomec(name, counts_per_hertz):
    measured = [0, 0] + numbers("I", 100, *U, *V) + numbers("I", counts_per_hertz, HZ) + numbers("I", 1000, *A, A_N)
    measured += numbers("i", 0.1, W_SUM, VAR_SUM, VA_SUM) + numbers("i", 1000, PF_SUM)
    measured += numbers("i", 0.1, *W, *VAR, *VA) + numbers("i", 1000, *PF)
    runs = {
        50008: [0x2103, 0x4560, 7],
        50058: text(name, 8),
        50512: measured,
        50848: [2, 1] + numbers("I", 1, *IN_TARIFFS[:2]),
        50944: [0, 0] + numbers("I", 100, IN, R_IN, OTHER, OUT, R_OUT),
    }
    return slave(holding=Block(runs))


def iskra(name, phases):
    """As pyiskra reads them. Counter n2 is set to count the import, so that a fixed table would be wrong."""
    decimal = lambda *values: [word for value in values for word in divmod(0xFE000000 | round(100 * value) & 0xFFFFFF, 0x10000)]
    own = lambda values: values[:phases] + [0] * (3 - phases)
    total = lambda of_three, values: of_three if phases == 3 else values[0]
    inputs = {
        0: [0] * 500,
        1: text(name, 8) + text("X0012345", 4) + [105],
        105: decimal(HZ, *own(V)),
        126: decimal(*own(A)),
        140: decimal(total(W_SUM, W), *own(W), total(VAR_SUM, VAR), *own(VAR), total(VA_SUM, VA), *own(VA)),
        401: [2, 2, 2, 2, 1] + numbers("i", 10, OUT, IN, R_IN, R_OUT),
    }
    quadrants = [(1, 0b0110), (1, 0b1001), (2, 0b0011), (2, 0b1100)]
    settings = [word for kind, chosen in quadrants for word in (kind, chosen, 2, 0x3F)]
    return slave(Block({0: [0] * 501, 421: settings}), Block(inputs))


METERS = [
    abb(),
    gavazzi(71, 11, 0x1300, em24),
    gavazzi(1648, 125, 0x5000, em300),
    gavazzi(341, 50, 0x5000, em300),
    chint(),
    eastron(0x89, 60, SDM72),
    eastron(0x200, 60, SDM72_V1),
    eastron(0x20, 80, SDM120),
    eastron(0x70, 60, SDM630),
    janitza(),
    orno_514(),
    orno_517(),
    siemens(),
    socomec("Countis E23", 1000),
    socomec("Countis E44", 100),
    iskra("IE14MD", 1),
    iskra("IE35MD", 3),
    iskra("7M.24.8.230.0210", 1),
    iskra("7M.38.8.400.0212", 3),
]

# It would report each refusal as an error.
logging.disable(logging.ERROR)
context = ModbusServerContext(dict(enumerate(METERS, start=1)), single=False)
if sys.argv[1] == "tcp":
    StartTcpServer(context=context, address=("127.0.0.1", int(sys.argv[2])))
else:
    StartSerialServer(context=context, framer=ModbusRtuFramer, port=sys.argv[2], baudrate=9600)
