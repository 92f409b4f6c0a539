(** The checker, for a certificate without a focus. It is extracted to OCaml as it stands. *)

From Unbraid Require Import Checked.
From Unbraid Require Export Bound Connectivity Outcome Placing Reduction.

Definition event_eq_dec (a b : event) : {a = b} + {a <> b}.
Proof. repeat (apply N.eq_dec || decide equality). Defined.

Fixpoint ends_in (order : list placed) (output : trace) : bool :=
  match order, output with
  | [], [] => true
  | p :: order, e :: output => if event_eq_dec p e then ends_in order output else false
  | _, _ => false
  end.

(**
<<
 the segments are the events'     events ==>* output     the counts are right     the bound holds
 ------------------------------------------------------------------------------------------------ (certificate)
                output is equivalent to the events, and no such trace beats the bound
>>
    [events] are the input's, or the kept ones. The result is the output, as an order of them. *)
Definition check_proof (events : list placed) (output : trace) (p : proof) : checked (list placed) :=
  let threads := threads_by_rank events in
  let! _ := check_connectivity events (connectivity p) in
  let! order := check_reduction events threads (reduction p) in
  let! _ := require (ends_in order output) AtConclusion OutputRule in
  let! _ := require (count_switches what events =? switches_before p) AtConclusion BeforeRule in
  let! _ := require (count_switches id output =? switches_after p) AtConclusion AfterRule in
  let! _ := check_bound events threads p in
  Holds order.

Definition check (input output : trace) (p : proof) : outcome :=
  outcome_of (
    let! _ := check_proof (place_quickly input) output p in
    Holds {| before := switches_before p; after := switches_after p; bound := lower_bound p |}).
