(** Extracts the checker to OCaml, for the driver in [checker/].

    [ExtrOcamlBasic] maps only booleans, options, pairs, lists and the like to OCaml's own. Numbers stay binary. *)

From Coq Require Import Extraction ExtrOcamlBasic.
From Unbraid Require Import Wording.

(** For the driver, under names that extraction leaves alone. *)
Definition code_of_byte : byte -> N := Byte.to_N.
Definition byte_of_code : N -> option byte := Byte.of_N.

Extraction "build/proved.ml" check_files reply_to code_of_byte byte_of_code.
