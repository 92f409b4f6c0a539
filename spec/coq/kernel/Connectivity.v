(** The connectivity rules tr1 to tr4, segments, and the check of their run-length form. *)

From Unbraid Require Export Reduction.

Record quadruple := { s1 : N; s2 : N; t1 : N; t2 : N }.

(** The paper counts events from 1. *)
Definition spanning (first last : placed) : quadruple :=
  {| s1 := number first + 1; s2 := number last + 1; t1 := thread first; t2 := thread last |}.

(** A join point: the event before it and its quadruple, or nothing at the trace's start. *)
Definition join_point := option (placed * quadruple).

Inductive annotates_one : join_point -> placed -> quadruple -> Prop :=
| tr1 e : annotates_one None e (spanning e e)
| tr2 previous q e : conflict previous e = false -> annotates_one (Some (previous, q)) e (spanning e e)
| tr3 previous q e :
    conflict previous e = true ->
    annotates_one (Some (previous, q)) e {| s1 := s1 q; s2 := number e + 1; t1 := t1 q; t2 := thread e |}.

Inductive annotates : join_point -> list placed -> list quadruple -> Prop :=
| nothing_left j : annotates j [] []
| tr4 j e q rest qs : annotates_one j e q -> annotates (Some (e, q)) rest qs -> annotates j (e :: rest) (q :: qs).

(** A first event and those after it. *)
Definition segment : Type := placed * list placed.

Definition events_of (s : segment) : list placed := fst s :: snd s.

Definition annotation (s : segment) : list quadruple := map (spanning (fst s)) (events_of s).

Fixpoint linked (previous : placed) (l : list placed) : bool :=
  match l with [] => true | e :: rest => conflict previous e && linked e rest end.

Definition apart (previous : option placed) (e : placed) : bool :=
  match previous with Some p => negb (conflict p e) | None => true end.

(** Within a segment each event is connected to the next, and across two segments it is not. *)
Fixpoint maximal (previous : option placed) (segments : list segment) : bool :=
  match segments with
  | [] => true
  | (first, rest) :: later => apart previous first && linked first rest && maximal (Some (last rest first)) later
  end.

Fixpoint cut_into (lengths : list N) (l : list placed) : option (list segment) :=
  match lengths, l with
  | [], [] => Some []
  | Npos n :: later, first :: l =>
      let? (taken, rest) := take (Pos.pred_N n) [] l in
      let? segments := cut_into later rest in
      Some ((first, rev_append taken []) :: segments)
  | _, _ => None
  end.

Definition check_connectivity (l : list placed) (lengths : list N) : bool :=
  match cut_into lengths l with Some segments => maximal None segments | None => false end.
