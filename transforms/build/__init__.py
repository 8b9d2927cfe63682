"""Making a build: staging the files, planning, working through the models, publishing."""
