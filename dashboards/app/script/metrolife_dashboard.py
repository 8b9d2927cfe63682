"""What Streamlit runs. It is alone in its folder, which Streamlit puts first on the import path."""

from dashboards.app.frame import show

show()
