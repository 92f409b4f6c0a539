(** How a set of events uses each resource: enough to tell whether another event conflicts with any of them. *)

From Coq Require Import FMapPositive.
From Unbraid Require Export Maps.

(** The commonest spaces get the shortest keys. *)
Definition key (r : resource) : positive :=
  let n := N.succ_pos (snd r) in
  match fst r with
  | Variables => n~0
  | Threads => n~0~1
  | Process => n~0~1~1
  | Locks => n~0~0~1~1~1
  | Signals => n~1~0~1~1~1
  | AnyLock => n~0~0~1~1~1~1
  | Births => n~1~0~1~1~1~1
  | Completions => n~1~1~1~1~1
  end%positive.

Definition by_resource : Type -> Type := PositiveMap.t.

Definition no_resources {X} : by_resource X := PositiveMap.empty X.

Definition at_resource {X} (m : by_resource X) (r : resource) : option X := PositiveMap.find (key r) m.

Definition set_resource {X} (r : resource) (x : X) (m : by_resource X) : by_resource X := PositiveMap.add (key r) x m.

(** Uses in two different modes clash with whatever an exclusive use does, so one mode is enough. *)
Definition usage : Type := by_resource mode.

Definition add_use (known : usage) (u : use) : usage :=
  match at_resource known (fst u) with
  | None => set_resource (fst u) (snd u) known
  | Some Exclusive => known
  | Some m => if commutes m (snd u) then known else set_resource (fst u) Exclusive known
  end.

Definition blocks_use (known : usage) (u : use) : bool :=
  match at_resource known (fst u) with Some m => negb (commutes m (snd u)) | None => false end.

Section Events.
  Context {A : Type} `{Footprints A}.

  Definition add_event (known : usage) (a : A) : usage := fold_left add_use (footprint a) known.

  Definition blocks_event (known : usage) (a : A) : bool := existsb (blocks_use known) (footprint a).

  (** Whether no event of [few] conflicts with one of [many]. Those of [many] cost only look-ups. *)
  Definition none_conflict (few many : list A) : bool :=
    negb (existsb (blocks_event (fold_left add_event few no_resources)) many).
End Events.
