(** The one-pass check behind [reorder], for any footprints. *)

From Coq Require Import FMapPositive.
From Unbraid Require Export Conflict.
Open Scope N_scope.

Definition key (r : resource) : positive :=
  let n := N.succ_pos (snd r) in
  match fst r with
  | Threads => n~0~0~0 | Variables => n~0~0~1 | Locks => n~0~1~0 | Signals => n~0~1~1
  | AnyLock => n~1~0~0 | Births => n~1~0~1 | Completions => n~1~1~0 | Process => n~1~1~1
  end%positive.

(** A phase, and the mode of a use in it. *)
Definition stamp : Type := N * mode.

(** Each resource's latest use. *)
Definition history := PositiveMap.t stamp.

Definition latest (h : history) (r : resource) : stamp :=
  match PositiveMap.find (key r) h with Some s => s | None => (0, Exclusive) end.

(** A use starts a new phase unless it commutes with the use before it. *)
Definition next_phase (last : stamp) (m : mode) : N :=
  if commutes (snd last) m then fst last else N.succ (fst last).

Fixpoint number_uses (h : history) (uses : list use) : list N * history :=
  match uses with
  | [] => ([], h)
  | (r, m) :: rest =>
      let phase := next_phase (latest h r) m in
      let (phases, h') := number_uses (PositiveMap.add (key r) (phase, m) h) rest in
      (phase :: phases, h')
  end.

Section Phases.
  Context {A : Type} `{Footprints A} (id : A -> positive).

  Fixpoint phases (h : history) (l : list A) : list (A * list N) :=
    match l with
    | [] => []
    | a :: rest => let (own, h') := number_uses h (footprint a) in (a, own) :: phases h' rest
    end.

  Definition by_id (entries : list (A * list N)) : PositiveMap.t (list N) :=
    fold_right (fun entry => PositiveMap.add (id (fst entry)) (snd entry)) (PositiveMap.empty _) entries.

  (** Every use has the same phase in [l'] as in [l]. *)
  Definition keeps_phases (l l' : list A) : bool :=
    let expected := by_id (phases (PositiveMap.empty _) l) in
    let kept entry :=
      match PositiveMap.find (id (fst entry)) expected with
      | Some own => if list_eq_dec N.eq_dec own (snd entry) then true else false
      | None => false
      end in
    forallb kept (phases (PositiveMap.empty _) l').
End Phases.
