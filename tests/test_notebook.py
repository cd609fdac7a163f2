"""A real notebook, run by a real Jupyter kernel."""

import sys

import nbformat
from jupyter_client import KernelManager
from nbclient import NotebookClient

RESULTS = [
    'ps.run("bell", seed=1, resamples=20, out="bell")',
    'ps.reconstruct("bell/counts.csv", target="phi+", resamples=20, seed=1)',
    'ps.fit("hom-dip", "dip/counts.csv", ["visibility"])',
    'ps.budget("retrieval")',
    'ps.simulate_tags("hom-dip", duration="10 ms", seed=1)',
]


def test_results_show_as_tables_and_pictures(tmp_path):
    cells = ['import photonsim as ps\nps.run("hom-dip", seed=1, out="dip")\nps.load("bell")', *RESULTS]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    manager = KernelManager(ip="127.0.0.1")
    manager.kernel_spec.argv[0] = sys.executable
    client = NotebookClient(notebook, km=manager, resources={"metadata": {"path": str(tmp_path)}})
    client.execute(cleanup_kc=True)
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    bench, *results = (output.data for output in outputs if output.output_type == "execute_result")
    assert len(results) == len(RESULTS)
    assert "<svg" in bench["image/svg+xml"]
    for shown in results:
        assert len(shown["text/plain"]) < 400
        assert "<table" in shown["text/html"] and "<img" in shown["text/html"]
