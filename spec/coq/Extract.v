(** Extracts [check] and [check_focused] to OCaml, for the driver in [checker/].

    [ExtrOcamlBasic] maps only booleans, options, pairs, lists and the like to OCaml's own. Numbers stay binary. *)

From Coq Require Import Extraction ExtrOcamlBasic.
From Unbraid Require Import Focus.

Extraction "build/proved.ml" check check_focused row.
