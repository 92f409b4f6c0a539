(** The reduction rules of [spec/rules.md]: as a relation, and as the checker applies them. *)

From Coq Require Import FMapPositive.
From Unbraid Require Export Certificate Phases.

Definition independent (x y : list placed) : Prop :=
  forall a b, In a x -> In b y -> conflict a b = false.

Definition switches_of (l : list placed) : N := switches (map what l).

(** What BinTrcRed derives, with the repaired premises. *)
Inductive bintrcred : list placed -> list placed -> Prop :=
(** base0 and base1. *)
| stays l : bintrcred l l
(** base2 and S. *)
| saving_swap a x y b :
    independent x y ->
    switches_of (a ++ y ++ x ++ b) < switches_of (a ++ x ++ y ++ b) ->
    bintrcred (a ++ x ++ y ++ b) (a ++ y ++ x ++ b)
| composed l1 l2 l3 : bintrcred l1 l2 -> bintrcred l2 l3 -> bintrcred l1 l3.

Definition is_bintrcred (s : step) : bool :=
  match s with Swap _ _ _ | Reorder _ => false | _ => true end.

Notation "'let?' x := a 'in' b" := (match a with Some x => b | None => None end)
  (at level 200, x pattern, b at level 200).

Definition provided {A} (premise : bool) (result : A) : option A := if premise then Some result else None.

(** The first [n] elements, reversed onto [taken], and the rest. *)
Fixpoint take {A} (n : N) (taken l : list A) : option (list A * list A) :=
  match n, l with
  | 0, _ => Some (taken, l)
  | _, a :: rest => take (N.pred n) (a :: taken) rest
  | _, [] => None
  end.

Definition take_some {A} (n : N) (l : list A) : option (list A * list A) :=
  let? (taken, rest) := take n [] l in provided (0 <? n) (rev_append taken [], rest).

(** A X Y B, with A in reverse. *)
Record blocks := { ahead : list placed; left_block : list placed; right_block : list placed; behind : list placed }.

Definition fit (position m n : N) (l : list placed) : option blocks :=
  let? (a, rest) := take position [] l in
  let? (x, rest) := take_some m rest in
  let? (y, b) := take_some n rest in
  Some {| ahead := a; left_block := x; right_block := y; behind := b |}.

Definition swapped (k : blocks) : list placed := rev_append (ahead k) (right_block k ++ left_block k ++ behind k).

Definition identity (p : placed) : positive := N.succ_pos (number p).

(** The blocks are independent exactly if swapping them keeps their phases. *)
Definition may_swap (k : blocks) : bool := keeps_phases identity (left_block k ++ right_block k) (right_block k ++ left_block k).

(** Only the seams can differ, so one event on either side is enough. *)
Definition saves (k : blocks) : bool :=
  let between middle := switches_of (firstn 1 (ahead k) ++ middle ++ firstn 1 (behind k)) in
  between (right_block k ++ left_block k) <? between (left_block k ++ right_block k).

(** Each thread's remaining events. *)
Definition queues := PositiveMap.t (list placed).

Definition queue (q : queues) (u : N) : list placed :=
  match PositiveMap.find (N.succ_pos u) q with Some l => l | None => [] end.

Definition set_queue (q : queues) (u : N) (l : list placed) : queues := PositiveMap.add (N.succ_pos u) l q.

Definition queues_of (l : list placed) : queues :=
  fold_right (fun (p : placed) q => set_queue q (thread p) (p :: queue q (thread p))) (PositiveMap.empty _) l.

Fixpoint deal (runs : list (N * N)) (q : queues) : option (list placed * queues) :=
  match runs with
  | [] => Some ([], q)
  | (u, n) :: later =>
      let? (run, rest) := take_some n (queue q u) in
      let? (order, q') := deal later (set_queue q u rest) in
      Some (run ++ order, q')
  end.

Definition reorder (runs : list (N * N)) (l : list placed) : option (list placed) :=
  let? (order, q) := deal runs (queues_of l) in
  let dealt (p : placed) := match queue q (thread p) with [] => true | _ => false end in
  provided (forallb dealt l && Nat.leb (length order) (length l) && keeps_phases identity l order) order.

Definition apply_step (s : step) (l : list placed) : option (list placed) :=
  match s with
  | Base0 position => let? _ := take (N.succ position) [] l in Some l
  | Base1 position => let? k := fit position 1 1 l in provided (negb (may_swap k && saves k)) l
  | Base2 position => let? k := fit position 1 1 l in provided (may_swap k && saves k) (swapped k)
  | RuleS position m n => let? k := fit position m n l in provided ((2 <? m + n) && (may_swap k && saves k)) (swapped k)
  | Swap position m n => let? k := fit position m n l in provided (may_swap k) (swapped k)
  | Reorder runs => reorder runs l
  end.

Fixpoint apply_steps (steps : list step) (l : list placed) : option (list placed) :=
  match steps with
  | [] => Some l
  | s :: later => let? l' := apply_step s l in apply_steps later l'
  end.
