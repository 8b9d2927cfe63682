"""The Streamlit application: its server, its frame, and what its pages share."""
