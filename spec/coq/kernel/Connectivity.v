(** The connectivity rules tr1 to tr4, segments, and the check of a list of segments' lengths. *)

From Unbraid Require Import Checked.
From Unbraid Require Export Lists Table.

(** * The rules, and segments *)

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

(** * The check *)

(** [conflict], without building footprints for the commonest case. *)
Definition connected (a b : placed) : bool := (thread a =? thread b) || conflict a b.

(**
<<
                  connect(u - 1, u) = 0
 ------------------------------------------------------- (tr2)
 event u :  (s1, s2, t1, t2)  -->  (u, u, th u, th u)
>>
    The first event starts a segment with no premise (tr1). *)
Definition starts_segment (previous : option placed) (e : placed) : bool :=
  match previous with Some p => negb (connected p e) | None => true end.

(**
<<
                  connect(u - 1, u) = 1
 ------------------------------------------------------- (tr3)
 event u :  (s1, s2, t1, t2)  -->  (s1, u, t1, th u)
>> *)
Fixpoint continues_segment (previous : placed) (l : list placed) : bool :=
  match l with [] => true | e :: rest => connected previous e && continues_segment e rest end.

(**
<<
 S1 : a --> b     S2 ... Sn : b --> c
 ------------------------------------ (tr4)
        S1 S2 ... Sn : a --> c
>> *)
Fixpoint check_segments (index : N) (previous : option placed) (lengths : list N) (events : list placed)
  : checked unit :=
  match lengths, events with
  | [], [] => Holds tt
  | [], _ :: _ => Fails AtConclusion Tr4Rule
  | Npos n :: later, first :: events =>
      match take (Pos.pred_N n) [] events with
      | Some (last_first, events) =>
          let! _ := require (starts_segment previous first) (AtSegment index) Tr2Rule in
          let! _ := require (continues_segment first (rev' last_first)) (AtSegment index) Tr3Rule in
          check_segments (N.succ index) (Some (hd first last_first)) later events
      | None => Fails (AtSegment index) Tr4Rule
      end
  | _ :: _, _ => Fails (AtSegment index) Tr4Rule
  end.

Definition check_connectivity (events : list placed) (lengths : list N) : checked unit :=
  check_segments 0 None lengths events.
