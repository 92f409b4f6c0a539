(** What "VERIFIED" means. To read this, you need only the folder semantics, the definitions in Conflict.v and Table.v,
    and [runs_as_part_of] in Effects.v; [maximal] segments are in Connectivity.v and [bintrcred] in Bintrcred.v. For a focus, [precedes]
    is in Order.v, and [kept_events_are_first] in KeptProof.v says which the [kept_events] are. *)

From Unbraid Require Import CheckProof Commutation Effects FocusProof.
From Unbraid Require Import Check Focus Semantics.

(** If [check] accepts, whatever the traces and whatever the certificate, then: *)
Theorem check_is_sound : forall (input output : trace) (p : proof) (v : verdict),
  check input output p = Verified v ->

  (* swaps of independent neighbours lead from the input to the output; *)
  equivalent input output

  (* each thread does the same things in the same order; *)
  /\ (forall u, of_thread u output = of_thread u input)

  (* in every reading and from every state, both traces end in the same state or both are refused; *)
  /\ (forall reading start, same_outcome (run reading start input) (run reading start output))

  (* each event does what it did, and so reads and writes the same values; *)
  /\ (exists order, map what order = output /\ Permutation (place input) order /\
        forall reading start, runs_as_part_of reading start input order)

  (* the counts are right; *)
  /\ switches input = before v
  /\ switches output = after v

  (* no equivalent trace beats the bound, so the output is optimal if it meets the bound; *)
  /\ (forall other, equivalent input other -> bound v <= switches other)

  (* the connectivity derivation gives the lengths of the input's maximal segments; *)
  /\ (exists segments,
        flat_map events_of segments = place input /\ maximal None segments = true /\
        connectivity p = map (fun s => N.of_nat (length (events_of s))) segments)

  (* and a derivation by BinTrcRed's rules alone adds no switch. *)
  /\ (forallb is_bintrcred (reduction p) = true -> switches output <= switches input).
Proof.
  intros input output p v (order & accepted & ->)%check_accepts.
  apply check_proof_accepts in accepted as (? & steps & <- & counted & ? & ?). rewrite place_events in counted.
  pose proof (steps_sound _ _ _ _ (place_increasing input) steps) as reached.
  assert (equivalent input (map what order)) by now exists order.
  assert (forall reading start, runs_as_part_of reading start input order)
    by (intros; apply (prefix_runs_alike _ _ []); now rewrite app_nil_r).
  repeat apply conj;
    eauto using equivalent_keeps_threads, equivalent_runs_alike, check_bound_sound, check_connectivity_sound,
      reaches_permutation.
  intros only. rewrite <- (place_events input). eapply bintrcred_adds_no_switch, bintrcred_steps_sound; eassumption.
Qed.

(** If [check_focused] accepts, in either version, then the output is some [order] of the input's kept events, and: *)
Theorem focus_is_sound :
  forall (ver : version) (target : N -> N) (input output : trace) (f : focus) (p : proof) (v : verdict),
  check_focused ver target input output f p = Verified v ->
  exists order : list placed, map what order = output /\ Permutation (kept_events input f) order

  (* it is a prefix of a trace that is equivalent to the input; *)
  /\ (exists rest, reaches (place input) (order ++ rest) /\ equivalent input (output ++ map what rest))

  (* it holds the chosen events; *)
  /\ (forall n, In n (chosen f) -> exists e, In e order /\ number e = n)

  (* its events come after just the conflicting events that they came after, so those are kept and in order too; *)
  /\ (forall a b, In b order -> conflict a b = true -> (precedes a b order <-> precedes a b (place input)))

  (* in every reading and from every state, it runs if the input does, and each of its events does what it did; *)
  /\ (forall reading start, runs_as_part_of reading start input order)

  (* the counts are right; *)
  /\ switches input = before v
  /\ switches output = after v

  (* and no valid prefix that holds the chosen events beats the bound. *)
  /\ (forall other rest,
        reaches (place input) (other ++ rest) ->
        (forall n, In n (chosen f) -> exists e, In e other /\ number e = n) ->
        bound v <= switches (map what other)).
Proof.
  intros ver target input output f p v (order & rest & R & <- & ? & ? & ? & ? & ?)%check_focused_accepts.
  exists order. repeat apply conj; eauto using prefix_keeps_conflicts, place_distinct, prefix_runs_alike.
  exists rest. split; [easy|]. exists (order ++ rest). now rewrite map_app.
Qed.

(** The BinTrcRed paper's two theorems, for its repaired rules. *)
Theorem theorem_1 : forall input order,
  bintrcred (place input) order -> switches (map what order) <= switches input.
Proof. intros input order derived. rewrite <- (place_events input). now apply bintrcred_adds_no_switch. Qed.

Theorem theorem_2 : forall input order,
  bintrcred (place input) order ->
  (forall u, of_thread u (map what order) = of_thread u input)
  /\ forall reading start, same_outcome (run reading start input) (run reading start (map what order)).
Proof.
  intros input order derived%bintrcred_reaches.
  assert (equivalent input (map what order)) by now exists order.
  auto using equivalent_keeps_threads, equivalent_runs_alike.
Qed.
