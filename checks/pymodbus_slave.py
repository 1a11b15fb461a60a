"""A pymodbus slave at unit 1 on the serial port given. Its tables start as tables.py says.

pymodbus_slave.py PORT [rtu|ascii]
"""

import asyncio
import sys

from pymodbus import FramerType, ModbusDeviceIdentification
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice
from tables import COILS, DISCRETE, HOLDING, INPUT


def bits(values: list[int]) -> list[SimData]:
    return [SimData(0, values=[bool(value) for value in values], datatype=DataType.BITS)]


def registers(values: list[int]) -> list[SimData]:
    return [SimData(0, values=values, datatype=DataType.REGISTERS)]


def device() -> SimDevice:
    return SimDevice(1, (bits(COILS), bits(DISCRETE), registers(HOLDING), registers(INPUT)))


async def serve(port: str, framer: str = "rtu") -> None:
    identity = ModbusDeviceIdentification({0: "Vendor", 1: "Product", 2: "1.0"})
    server = ModbusSerialServer(
        device(), port=port, framer=FramerType(framer), identity=identity, broadcast_enable=True
    )
    await server.serve_forever(background=True)
    print("listening", flush=True)
    await server.serving


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
