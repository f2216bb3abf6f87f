#!/usr/bin/env python3
"""Lists the files in a folder that the user may read: drawings.py FOLDER"""

import json
import os
import pathlib
import sys
import urllib.error
import urllib.request


def ask(route, request=None):
    """Asks the panel: a GET, or a POST if there is a request."""
    if "ICP_API" not in os.environ:
        sys.exit("drawings: start this from the panel, or with `icp run drawings`")
    question = urllib.request.Request(
        os.environ["ICP_API"] + "/v1/" + route,
        data=None if request is None else json.dumps(request).encode(),
        headers={"Authorization": "Bearer " + os.environ["ICP_API_TOKEN"]},
    )
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))  # no proxy may see the token
    try:
        with direct.open(question) as reply:
            return json.load(reply)
    except urllib.error.HTTPError as refusal:
        sys.exit("drawings: " + json.load(refusal)["message"])


def main():
    folder = pathlib.Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    user = ask("whoami")
    files = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())

    # One question covers the whole set.
    denied = set(ask("can-access", {"action": "read", "resources": files})["denied"])
    readable = [name for name in files if name not in denied]
    ask("log", {"action": "list", "object": folder.resolve().name, "detail": {"shown": len(readable)}})

    print(f"Drawings for {user['full_name'] or user['user']}:")
    for name in readable:
        print(" ", name)


if __name__ == "__main__":
    main()
