import numpy as np

import mixanneal as ma


def test_a_model_shows_as_mathematics():
    """Notebooks call this method by name."""
    m = ma.Model()
    x = m.real("x", 0, 1, shape=5)
    m.require(x[1:] >= x[:-1] / 2)
    m.minimize(np.sqrt((x**2).sum()))
    latex = m._repr_latex_()
    assert r"\sqrt{\sum_{i \in \{0, \dots, 4\}} {{x}_{i}}^{2}}" in latex
    assert r"{x}_{i + 1} \ge \frac{{x}_{i}}{2} \qquad \forall\, i \in \{0, \dots, 3\}" in latex
    assert r"x \in [0, 1]^{5}" in latex
    assert ma.Model()._repr_latex_() is None


def test_a_long_model_is_cut_short():
    """A browser would hang on thousands of terms."""
    m = ma.Model()
    x = [m.boolean(f"x{i}") for i in range(500)]
    for cell in x:
        m.require(cell <= 1)
    m.minimize(sum(x))
    assert len(m._repr_latex_()) < 4000
    assert "and 480 more" in m._repr_latex_()


def test_users_text_stays_text():
    """Names and labels may hold markup."""
    m = ma.Model()
    c = m.choice(r"<b>$\href", ["<script>", "ok"])
    m.require(c == "ok", name="<i>")
    assert r"\mathit{\lt b\gt \$\backslash href}" in m._repr_latex_()
    table = m.evaluate({r"<b>$\href": "<script>"})._repr_html_()
    assert "<th>&lt;b&gt;$\\href</th>" in table
    assert "&lt;script&gt;</td>" in table
    assert ">&lt;i&gt;: 1 (wants &lt;script&gt; == ok)" in table
    assert "<caption>infeasible</caption>" in table
