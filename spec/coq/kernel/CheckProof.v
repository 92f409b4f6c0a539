(** What an accepted certificate has derived. *)

From Unbraid Require Import Checked.
From Unbraid Require Export BoundProof Check ConnectivityProof ReductionProof.

Lemma ends_in_sound order : forall output, ends_in order output = true -> map what order = output.
Proof.
  induction order as [|p order IH]; intros [|e output]; try easy. cbn [ends_in map].
  destruct event_eq_dec as [->|]; [|easy]. now intros ->%IH.
Qed.

Lemma check_proof_accepts events output p order :
  check_proof events output p = Holds order ->
  check_connectivity events (connectivity p) = Holds tt /\
  check_reduction events (threads_by_rank events) (reduction p) = Holds order /\
  map what order = output /\
  switches (map what events) = switches_before p /\
  switches output = switches_after p /\
  check_bound events (threads_by_rank events) p = Holds tt.
Proof.
  unfold check_proof. destruct check_connectivity as [[]|]; [|easy]. destruct check_reduction; [|easy].
  intros (?%ends_in_sound & (?%N.eqb_eq & (?%N.eqb_eq & rest)%require_holds)%require_holds)%require_holds.
  destruct check_bound as [[]|]; [|easy]. injection rest as <-.
  now rewrite !count_switches_is_switches, map_id in *.
Qed.

Lemma check_accepts input output p v :
  check input output p = Verified v ->
  exists order, check_proof (place input) output p = Holds order /\
                v = {| before := switches_before p; after := switches_after p; bound := lower_bound p |}.
Proof.
  intros accepted%outcome_verified. rewrite place_quickly_is_place in accepted.
  destruct check_proof as [order|]; [|easy]. exists order. now injection accepted.
Qed.
