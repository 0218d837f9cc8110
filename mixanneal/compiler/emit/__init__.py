"""Stages to LLVM, and LLVM to machine code."""
