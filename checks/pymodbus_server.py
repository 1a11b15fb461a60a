"""A pymodbus server at unit 1 on a free loopback port. Its tables start as tables.py says.

pymodbus_server.py --udp|--rtu-over-udp|--ascii-over-tcp|--tls [CERT KEY CA [HIGHEST TLS VERSION]]
"""

import asyncio
import ssl
import sys

from pymodbus import FramerType
from pymodbus.server import ModbusBaseServer, ModbusTcpServer, ModbusTlsServer, ModbusUdpServer
from pymodbus_slave import device

ANY_PORT = ("127.0.0.1", 0)


def secured(cert: str, key: str, ca: str, version: str = "TLSv1_3") -> ModbusBaseServer:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=ca)
    context.load_cert_chain(cert, key)
    context.verify_mode = ssl.CERT_REQUIRED
    context.maximum_version = ssl.TLSVersion[version]
    return ModbusTlsServer(device(), address=ANY_PORT, sslctx=context)


async def serve(form: str, *files: str) -> None:
    if form == "--tls":
        server = secured(*files)
    elif form == "--ascii-over-tcp":
        server = ModbusTcpServer(device(), address=ANY_PORT, framer=FramerType.ASCII)
    else:
        framer = FramerType.SOCKET if form == "--udp" else FramerType.RTU
        server = ModbusUdpServer(device(), address=ANY_PORT, framer=framer)
    await server.serve_forever(background=True)
    if isinstance(server.transport, asyncio.Server):
        host, port = server.transport.sockets[0].getsockname()
    else:
        host, port = server.transport.get_extra_info("sockname")
    print(f"listening on {host}:{port} ", flush=True)
    await server.serving


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
