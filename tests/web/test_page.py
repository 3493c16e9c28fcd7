import os
import re
import shutil
from contextlib import contextmanager

import httpx
import pytest
from helpers import cli, spawn, wait_until
from selenium import webdriver
from selenium.webdriver.support.select import Select

import biqkit
from biqkit.web.server import check_token

TRIANGLE = "3 3\n1 2 1\n2 3 1\n1 3 1\n"
FLAGS = (
    "headless disable-gpu disable-quic no-first-run "
    "disable-background-networking disable-component-update disable-sync"
)


@contextmanager
def serving(*options):
    with spawn("serve", "--port", 0, *options) as process:
        try:
            address = re.search(r"http://[^/]+", process.stdout.readline())[0]
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                yield client
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def server():
    with serving("--queue", 2, "--max-megabytes", 0.5, "--max-seconds", 100) as client:
        yield client


def submit(server, text, **query):
    return server.post("/api/jobs", params={"problem": "maxcut"} | query, content=text)


def ended(server, response):
    path = f"/api/jobs/{response.json()['id']}"
    return wait_until(
        lambda: (state := server.get(path).json())["state"] not in ("queued", "running") and state
    )


def endless():
    return cli("generate", "rudy", "--n", 200, "--d", 0.5).out


def test_other_hosts_and_origins_are_refused(server):
    assert server.get("/").status_code == 200
    assert server.get("/", headers={"Host": "elsewhere.invalid"}).status_code == 403
    for origin in ("http://elsewhere.invalid", "null", "http://127.0.0.1:1"):
        assert (
            server.post(
                "/api/jobs?problem=maxcut", content=TRIANGLE, headers={"Origin": origin}
            ).status_code
            == 403
        )


def test_a_token():
    with pytest.raises(biqkit.InputError, match="--token"):
        check_token(None, is_local=False)
    with serving("--token", "correct-horse") as client:
        assert (
            client.get("/api/setup").status_code == client.get("/?token=wrong").status_code == 401
        )
        assert (
            client.get("/api/setup", headers={"Authorization": "Bearer correct-horse"}).status_code
            == 200
        )
        assert client.get("/?token=correct-horse", follow_redirects=True).status_code == 200


def test_limits_and_bad_input(server):
    assert submit(server, "1 2\n" * 200_000).status_code == 413
    for query in ({"time_limit": 101}, {"time_limit": "nan"}, {"k": "x"}, {"problem": "--help"}):
        assert submit(server, TRIANGLE, **query).status_code == 400
    assert server.get("/api/jobs/none").status_code == 404
    assert ended(server, submit(server, "3 2\n1 2 1\n1 9 1\n", name="../mine.txt"))[
        "error"
    ].startswith("../mine.txt, line 3")


def test_the_queue_is_bounded_and_a_cancel_keeps_the_best(server):
    first, second = submit(server, endless()), submit(server, TRIANGLE)
    assert submit(server, TRIANGLE).status_code == 429
    path = f"/api/jobs/{first.json()['id']}"
    wait_until(lambda: len(server.get(path).json()["history"]) > 3)
    server.post(f"{path}/cancel")
    assert ended(server, first)["result"]["status"] == "interrupted"
    assert ended(server, second)["result"]["objective"] == 2


@pytest.fixture
def page(server):
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in [*FLAGS.split(), "window-size=1280,900", *["no-sandbox"] * (os.getuid() == 0)]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.get(str(server.base_url))
        wait_until(lambda: len(browser.find_elements("css selector", "#example option")) > 1)
        yield browser
        assert browser.get_log("browser") == []


def test_the_page_in_a_browser(page, server, tmp_path):
    def find(name):
        return page.find_element("id", name)

    def solve(heading):
        find("solve").click()
        wait_until(lambda: find("status").text == heading and find("solve").is_enabled())

    Select(find("example")).select_by_index(5)
    solve("Proved optimal")
    assert (
        find("objective").text == find("bound").text and len(find("solution").text.split(",")) == 20
    )
    wait_until(lambda: find("picture").get_property("naturalWidth") > 500)
    assert server.get(find("download").get_attribute("href")).json()["objective"] == int(
        find("objective").text
    )
    page.save_screenshot(tmp_path / "solved.png")

    Select(find("problem")).select_by_value("clique")
    find("text").clear()
    find("text").send_keys("from,to\n<img src=x>,<b>bold</b>\n")
    find("solve").click()
    wait_until(
        lambda: find("solution").text == "<img src=x>, <b>bold</b>" and find("solve").is_enabled()
    )

    (tmp_path / "big.txt").write_text(endless())
    find("file").send_keys(str(tmp_path / "big.txt"))
    Select(find("problem")).select_by_value("maxcut")
    find("solve").click()
    wait_until(
        lambda: (
            find("status").text == "Solving"
            and find("nodes").text.isdigit()
            and int(find("nodes").text) > 10
        )
    )
    assert find("bound-line").get_attribute("d").count("V") > 3
    page.save_screenshot(tmp_path / "solving.png")
    find("cancel").click()
    wait_until(lambda: find("status").text == "Cancelled, with the best so far")


def test_a_reload_keeps_the_solve_and_its_chart_is_readable(page, server):
    def find(name):
        return page.find_element("id", name)

    submit(server, endless())  # as from a tab that was closed
    for _ in range(2):
        page.refresh()
        wait_until(lambda: find("nodes").text.isdigit() and int(find("nodes").text) > 5)
    overlaps = page.execute_script("""
        const boxes = (which) => [...document.querySelectorAll(which)].map((e) => e.getBBox());
        return boxes("#chart text").filter((a) => boxes("#bound-line, #objective-line").some((b) =>
            a.x < b.x + b.width && b.x < a.x + a.width &&
            a.y < b.y + b.height && b.y < a.y + a.height)).length;""")
    assert overlaps == 0 and find("time-axis").text.split()[0] == "0" and find("value-axis").text
    find("cancel").click()
    wait_until(lambda: find("status").text == "Cancelled, with the best so far")
    page.refresh()
    wait_until(lambda: find("status").text == "Cancelled, with the best so far")
    assert find("solve").is_enabled()


@pytest.mark.parametrize(
    ("text", "query", "words"),
    [
        (TRIANGLE, {"problem": "kcluster"}, "the field “k”"),
        (TRIANGLE, {"problem": "bqp"}, "Under “Find”"),
        ("maximize\n x\nbinary\n x\nend\n", {}, "the optimum of a model"),
        ("0 1 1\n1 0 1\n1 1 0\n", {}, "“Format: matrix”"),
    ],
)
def test_errors_speak_of_what_the_page_shows(server, text, query, words):
    error = ended(server, submit(server, text, **query))["error"]
    assert words in error and not re.search(r"-k|--|bqp", error)


def test_the_page_can_settle_how_a_file_is_read(server):
    response = submit(server, "0 1 1\n1 0 1\n1 1 0\n", format="matrix")
    assert ended(server, response)["result"]["objective"] == 2


def test_lists_and_scores_in_a_browser(page, tmp_path):
    def find(name):
        return page.find_element("id", name)

    Select(find("problem")).select_by_value("ising")
    find("text").send_keys("3 3\n1 2 1\n2 3 1\n1 3 1\n")
    find("all_optima").click()
    find("solve").click()
    wait_until(lambda: find("summary").text == "6 solutions, proved complete")
    assert find("list").text.count("-1: ") == 6
    page.save_screenshot(tmp_path / "listed.png")

    wait_until(lambda: find("solve").is_enabled())
    find("scoring").click()
    find("samples").send_keys("+-+\n+++\n")
    find("solve").click()
    wait_until(lambda: find("summary").text == "2 samples: 100.0% feasible, 50.0% optimal")
    assert find("list").text.splitlines() == ["-1: 0 from the optimum", "3: 4 from the optimum"]
