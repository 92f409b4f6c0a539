(** Extracts the semantics for [trials.ml], through which a test holds it against the Rust one. *)

From Coq Require Import Extraction ExtrOcamlBasic.
From Unbraid Require Import Semantics.

Extraction "build/meaning.ml" launch symbolic_start enabled execute operations.
