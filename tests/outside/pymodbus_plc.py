"""A PLC on pymodbus: unit 1, with 2000 addresses in each table, and 8N1 on a serial port.

Usage: pymodbus_plc.py tcp PORT | rtu PATH | ascii PATH

It prints "ready" and its port or path. Then it answers each line of its input with one line:
"set TABLE ADDRESS NUMBER" with "ok", and "get TABLE ADDRESS" with the number.
"""

import asyncio
import sys

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

UNIT = 1
ADDRESSES = 2000
# pymodbus names a table by a function that reads it.
FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}

Server = ModbusTcpServer | ModbusSerialServer


def device() -> SimDevice:
    def bits() -> list[SimData]:
        return [SimData(address=0, values=[False] * ADDRESSES, datatype=DataType.BITS)]

    def registers() -> list[SimData]:
        return [SimData(address=0, count=ADDRESSES, values=0, datatype=DataType.REGISTERS)]

    return SimDevice(id=UNIT, simdata=(bits(), bits(), registers(), registers()))


async def start(framing: str, where: str) -> Server:
    server: Server
    if framing == "tcp":
        server = ModbusTcpServer(device(), address=("127.0.0.1", int(where)))
    else:
        server = ModbusSerialServer(device(), framer=FramerType(framing), port=where)
    await server.serve_forever(background=True)
    listener: object = server.transport
    if isinstance(listener, asyncio.Server):
        where = listener.sockets[0].getsockname()[1]
    print("ready", where, flush=True)
    return server


async def obey(server: Server, line: str) -> str:
    match line.split():
        case ["get", table, address]:
            values = await server.async_getValues(UNIT, FUNCTIONS[table], int(address))
            return str(int(values[0]))
        case ["set", table, address, number]:
            value = int(number, 0)
            values = [bool(value)] if table in ("coil", "discrete") else [value]
            await server.async_setValues(UNIT, FUNCTIONS[table], int(address), values)
            return "ok"
    raise SystemExit(f"not a command: {line!r}")


async def main(framing: str, where: str) -> None:
    server = await start(framing, where)
    while line := await asyncio.to_thread(sys.stdin.readline):
        print(await obey(server, line), flush=True)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
