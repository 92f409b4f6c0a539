(** Extracts [check] to OCaml, for the driver in [checker/].

    [ExtrOcamlBasic] maps only booleans, options, pairs, lists and the like to OCaml's own. Numbers stay binary. *)

From Coq Require Import Extraction ExtrOcamlBasic.
From Unbraid Require Import Check.

Extraction "build/proved.ml" check row.
