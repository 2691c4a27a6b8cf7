"""The damping of model 2: rigid pair terms nearby, a part of them learned, and MCLF's C6 beyond."""
