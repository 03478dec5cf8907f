"""A pymodbus slave with the manuals' example registers: an IE38MD at 33 and an iEM3155 at 1."""
import struct
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartSerialServer
from pymodbus.transaction import ModbusRtuFramer


def block(contents):
    words = [0] * 46000
    for address, data in contents.items():
        words[address : address + len(data) // 2] = struct.unpack(f">{len(data) // 2}H", data)
    return ModbusSequentialDataBlock(0, words)


h = bytes.fromhex
iskra = ModbusSlaveContext(
    ir=block({1: b"IE38MD", 107: h("FE005996"), 126: h("FD01E240"), 140: h("FDFE1DC0"), 164: h("FFFF2694"), 406: h("075BCD15")}),
    hr=block({421: h("000100090000003F")}),
    zero_mode=True,
)
schneider = ModbusSlaveContext(
    hr=block({0x31: b"iEM3155 ", 0xBD3: h("42F6E666"), 0xBF3: struct.pack(">f", 1.5), 0xC83: struct.pack(">q", 2**33 + 1)}),
    zero_mode=True,
)
context = ModbusServerContext({33: iskra, 1: schneider}, single=False)
StartSerialServer(context=context, framer=ModbusRtuFramer, port=sys.argv[1], baudrate=19200)
