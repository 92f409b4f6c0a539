(** Footprints, conflicts and equivalence, for any kind of event. *)

From Coq Require Export List NArith Bool.
Export ListNotations.

Inductive mode := Exclusive | Observe | Announce.

(** Two uses of one resource commute only if both have the same shared mode. *)
Definition commutes (m n : mode) : bool :=
  match m, n with
  | Observe, Observe | Announce, Announce => true
  | _, _ => false
  end.

Inductive space := Threads | Variables | Locks | Signals | AnyLock | Births | Completions | Process.
Scheme Equality for space.

(** A name in a name space. A space that is one resource has only the name 0. *)
Definition resource : Type := space * N.

Definition same_resource (r s : resource) : bool :=
  space_beq (fst r) (fst s) && (snd r =? snd s)%N.

Definition use : Type := resource * mode.

Definition clash (u v : use) : bool :=
  same_resource (fst u) (fst v) && negb (commutes (snd u) (snd v)).

(** Anything with a footprint. Every theorem that assumes only this holds for new kinds of event. *)
Class Footprints (A : Type) := footprint : A -> list use.

Section Equivalence.
  Context {A : Type} `{Footprints A}.

  Definition conflict (a b : A) : bool :=
    existsb (fun u => existsb (clash u) (footprint b)) (footprint a).

  (** The orders that swaps of independent neighbours can reach. *)
  Inductive reaches (l : list A) : list A -> Prop :=
  | no_swap : reaches l l
  | one_more_swap before a b after :
      reaches l (before ++ a :: b :: after) ->
      conflict a b = false ->
      reaches l (before ++ b :: a :: after).
End Equivalence.
