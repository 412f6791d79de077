"""tacroom serve."""

import errno
import signal
import socket
import sys
from typing import Annotated

from typer import Option

from tacroom.cli.options import DataDir, database_at, importing
from tacroom.cli.worker import own_worker
from tacroom.errors import InputError


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except OSError as error:
        way_out = (
            "Choose another with --port."
            if error.errno == errno.EADDRINUSE
            else "Check --host and --port."
        )
        raise InputError(
            f"Cannot listen on {host}, port {port}: {str(error.strerror).partition(' (')[0]}. {way_out}"
        ) from None
    # asyncio sets this only on sockets that it made itself. Without it, each answer waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _exit_on_signals() -> None:
    """So that the embedded database is stopped on the way out. uvicorn raises the signal again once it is done."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name) and not (
            name == "SIGHUP" and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        ):
            signal.signal(getattr(signal, name), lambda *_: sys.exit(0))


def serve(
    demo: Annotated[
        bool,
        Option("--demo", help="Example stocks and one-click sign-in, in a folder of their own."),
    ] = False,
    room: Annotated[
        bool, Option("--room", help="Let the local network follow meetings, by their link only.")
    ] = False,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    data_dir: DataDir = None,
    public_demo: Annotated[
        bool, Option("--public-demo", help="Let other machines sign in to the demo.")
    ] = False,
) -> None:
    """Run the web application."""
    with importing():
        from tacroom.logs import start_logging
        from tacroom.settings import read_settings
        from tacroom.store.database import open_database, open_session
        from tacroom.web.guard import is_loopback
        from tacroom.web.server import room_addresses, run
        from tacroom.web.site import Site
        from tacroom.workflow.accounts import accounts, installation
        from tacroom.workflow.demo import fill_demo

    settings = read_settings()
    start_logging(settings.log_level)
    if demo and not public_demo and not is_loopback(host):
        raise InputError(
            f"The demo lets anyone sign in as anyone, and {host} is not a loopback address. "
            "Add --public-demo if you intend that."
        )
    if room and (public_demo or host != "127.0.0.1"):
        raise InputError(
            "--room chooses its own addresses, and keeps sign-in on this computer. Give it alone."
        )
    networks = room_addresses() if room else []
    if room and not networks:
        raise InputError(
            "This computer is on no local network. Join the room's network or start a hotspot first."
        )
    if demo and settings.database_url:
        print("The demo keeps its own database, so TACROOM_DATABASE_URL is not used.")
    folder, url = database_at(data_dir, demo)
    _exit_on_signals()
    with (
        _listen("0.0.0.0" if room else host, port) as listener,
        open_database(folder, url) as engine,
    ):
        with open_session(engine) as session:
            installation.claim(session, demo)
            if demo:
                print(
                    "Preparing the demo. The first time, it fits a stock model and runs two trials."
                )
                fill_demo(session)
            secret = accounts.first_administrator_secret(session)
        shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(
            host, f"[{host}]" if ":" in host else host
        )
        address = (settings.public_url or f"http://{shown}:{listener.getsockname()[1]}").rstrip("/")
        print(f"Data: {'the database of TACROOM_DATABASE_URL' if url else folder}")
        print(f"tacroom{' (demo)' * demo} is at {address}  Press Ctrl+C to stop it.")
        if secret:
            print(
                f"Create the administrator with this one-time link: {address}/invitations/{secret}"
            )
        room_urls = tuple(f"http://{network}:{listener.getsockname()[1]}" for network in networks)
        if room:
            print(f"The room reaches meeting links, and nothing else, at {' or '.join(room_urls)}")
        elif not is_loopback(host) and not address.startswith("https:"):
            print(
                "Passwords will cross the network as plain HTTP. Put a TLS proxy in front, or use --room."
            )
        site = Site(
            engine, demo, settings.public_url, room or (demo and not public_demo), room_urls
        )
        site.data_dir = None if url else folder.expanduser()
        if (
            settings.oidc_issuer
            and settings.oidc_client_id
            and settings.oidc_client_secret
            and not demo
        ):
            from tacroom.web.provider import Provider

            client = settings.oidc_client_id, settings.oidc_client_secret
            site.provider = Provider(settings.oidc_name, settings.oidc_issuer, *client)
        with own_worker(engine):
            run(site, listener)
