(** What it is for the kernel's events, whose names are numbers, to stand for written ones. *)

From Coq Require Export FinFun Permutation.
From Unbraid Require Export Written.

Definition is_by (who : text) (w : written) : bool := same_text (thread_name w) who.

(** The same events, and each thread's in the same order. *)
Definition reorders (input output : list written) : Prop :=
  Permutation input output /\ forall who, filter (is_by who) output = filter (is_by who) input.

(** The thread that a fork or a join of [u] refers to: the one named u, or if there is none the one named Tu.
    If there is neither, [u] stands for a thread without events. *)
Definition target (has_events : text -> bool) (u : text) : text :=
  if has_events u then u else if has_events ("T"%byte :: u) then "T"%byte :: u else u.

Definition target_in (t : list written) : text -> text := target (fun who => existsb (is_by who) t).

(** Two names get the same number exactly if they are the same text, and so do two events. Targets are [input]'s. *)
Definition faithful (input : list written) (numbered : written -> event) : Prop :=
  exists of_thread_name of_name : text -> N,
    Injective of_thread_name /\ Injective of_name /\ Injective numbered /\
    forall w,
      thread (numbered w) = of_thread_name (thread_name w) /\
      operation (numbered w) = keyword w /\
      local (numbered w) = of_name (local_name w) /\
      operand (numbered w) =
        if names_thread (keyword w) then option_map (fun u => of_thread_name (target_in input u)) (operand_name w)
        else option_map of_name (operand_name w).
