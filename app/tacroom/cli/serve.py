"""tacroom serve."""

import errno
import socket
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tacroom.cli.options import DataDir
from tacroom.cli.signals import exit_on_signals
from tacroom.cli.startup import database_at, importing
from tacroom.cli.worker import supervised_worker
from tacroom.errors import InputError

if TYPE_CHECKING:
    from tacroom.settings import Settings
    from tacroom.web.provider import Provider


_DEFAULT_PORT = 8000


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        way_out = "Check --host and --port."
        if error.errno == errno.EADDRINUSE:
            way_out = "Choose another with --port."
        raise InputError(f"Cannot listen on {host}, port {port}: {cause}. {way_out}") from None
    # asyncio sets this only on sockets that it made itself. Without it, each answer waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address_to_open(host: str, port: int) -> str:
    """A browser cannot open "every address", so it is sent to the loopback one."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    if ":" in host:
        return f"http://[{host}]:{port}"
    return f"http://{host}:{port}"


def _start_options(demo: bool, data_dir: Path | None, port: int) -> list[str]:
    """Give the options with which another command finds this server's data and port."""
    options = ["--demo"] if demo else []
    if data_dir:
        options += ["--data-dir", str(data_dir.expanduser().resolve())]
    if port != _DEFAULT_PORT:
        options += ["--port", str(port)]
    return options


def _single_sign_on(settings: "Settings") -> "Provider | None":
    if not (settings.oidc_issuer and settings.oidc_client_id and settings.oidc_client_secret):
        return None
    from tacroom.web.provider import Provider

    return Provider(
        settings.oidc_name,
        settings.oidc_issuer,
        settings.oidc_client_id,
        settings.oidc_client_secret,
    )


def serve(
    demo: Annotated[
        bool,
        Option("--demo", help="Example stocks and one-click sign-in, in a folder of their own."),
    ] = False,
    room: Annotated[
        bool, Option("--room", help="Let the local network follow meetings, by their link only.")
    ] = False,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = _DEFAULT_PORT,
    data_dir: DataDir = None,
    public_demo: Annotated[
        bool, Option("--public-demo", help="Let other machines sign in to the demo.")
    ] = False,
    opens: Annotated[
        bool, Option("--open", help="Open the browser, at the running server if there is one.")
    ] = False,
) -> None:
    """Run the web application."""
    with importing():
        from tacroom.cli import opening
        from tacroom.logs import start_logging
        from tacroom.settings import read_settings
        from tacroom.store.database import open_database, open_session
        from tacroom.synced_folders import folder_warning
        from tacroom.web.guard import is_loopback
        from tacroom.web.room import Room
        from tacroom.web.server import run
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
    if demo and settings.database_url:
        print("The demo keeps its own database, so TACROOM_DATABASE_URL is not used.")
    folder, url = database_at(data_dir, demo)
    warning = None if url else folder_warning(folder, demo)
    if warning:
        print(f"Warning: {warning.danger}\n{warning.way_out}")
    exit_on_signals()

    listening_host = "0.0.0.0" if room else host
    note = opening.ServerNote(folder)
    if opens:
        if running := note.other_server():
            opening.open_running(running, folder, url, wants_room=room)
            return
        if not settings.public_url:  # a proxy expects the port that was given
            port = opening.free_port(listening_host, port)
    elif not url:
        note.claim()
    with (
        closing(note),
        _listen(listening_host, port) as listener,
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

        port = listener.getsockname()[1]  # the system has chosen one if it was 0
        address = settings.public_url or _address_to_open(host, port)
        meeting_room = Room(port) if room else None
        print("Data: the database of TACROOM_DATABASE_URL" if url else f"Data: {folder}")
        name = "tacroom (demo)" if demo else "tacroom"
        print(f"{name} is at {address}  Press Ctrl+C to stop it.")
        link = f"{address}/invitations/{secret}" if secret else address
        if secret:
            print(f"Create the administrator with this one-time link: {link}")
        if meeting_room:
            print(meeting_room.announcement())
        elif not is_loopback(host) and not address.startswith("https:"):
            print(
                "Passwords will cross the network as plain HTTP. "
                "Put a TLS proxy in front, or use --room."
            )

        local_only = room or (demo and not public_demo)
        site = Site(engine, demo, settings.public_url, local_only, meeting_room)
        if not url:
            site.data_dir = folder.expanduser()
            site.folder_warning = warning
        if is_loopback(host) and not settings.public_url:  # only a laptop's chair sees its folders
            site.start_options = _start_options(demo, data_dir, port)
        if not demo:
            site.provider = _single_sign_on(settings)
        note.publish(opening.RunningServer(address, has_room=room))
        if opens:
            opening.open_browser(link)  # its request waits at the listener until the server runs
        with supervised_worker(engine):
            run(site, listener)
