import subprocess


def test_the_code_of_the_page_runs(root, installed):
    blocks = (root / "docs/python.md").read_text(encoding="utf-8").split("```")[1::2]
    names = {}
    for language, code in (block.split("\n", 1) for block in blocks):
        if language == "python":
            exec(compile(code, "docs/python.md", "exec"), names)
        elif code.startswith("aposteriori "):
            subprocess.run([installed, *code.split()[1:]], check=True)
    assert {"result", "heats", "best", "found"} <= names.keys()
