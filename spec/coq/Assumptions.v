(** [make] fails unless this prints "Closed under the global context". It asks the same of every other
    theorem and example in this folder. *)

From Unbraid Require Import FileSoundness Soundness.

Print Assumptions check_is_sound.
Print Assumptions focus_is_sound.
Print Assumptions check_files_is_sound.
