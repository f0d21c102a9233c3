"""A plain Modbus TCP server on pymodbus, with no sign to drive."""

import asyncio

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


async def main() -> None:
    registers = SimData(address=0, count=1000, values=0, datatype=DataType.REGISTERS)
    server = ModbusTcpServer(SimDevice(id=1, simdata=[registers]), address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    listener: object = server.transport
    if not isinstance(listener, asyncio.Server):
        raise SystemExit("pymodbus is not listening")
    host, port = listener.sockets[0].getsockname()
    print(f"listening on {host}:{port}", flush=True)
    await server.serving


if __name__ == "__main__":
    asyncio.run(main())
