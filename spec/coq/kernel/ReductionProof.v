(** Every step that the checker accepts is a sequence of swaps of independent neighbours. *)

From Unbraid Require Import Checked.
From Unbraid Require Export Reduction ReorderProof SwapProof.

Definition well_formed (r : reached) : Prop := match r with Listed _ => True | Indexed s => well_counted s end.

Lemma on_indexed relation apply_rule r next :
  derives relation apply_rule -> well_formed r -> option_map Indexed (apply_rule (indexed r)) = Some next ->
  well_formed next /\ relation (listed r) (listed next).
Proof.
  intros sound formed. assert (well_counted (indexed r) /\ contents (indexed r) = listed r) as [? <-].
  { destruct r; [apply sequence_of_spec | easy]. }
  destruct apply_rule eqn:E; intros [= <-]. now apply sound.
Qed.

Section Steps.
  Context (events : list placed) (threads : nmap N).

  Lemma bintrcred_step_sound s r next :
    is_bintrcred s = true -> well_formed r -> apply_step events threads s r = Some next ->
    well_formed next /\ bintrcred (listed r) (listed next).
  Proof.
    destruct s; try easy; intros _; apply on_indexed; auto using base0_sound, base1_sound, base2_sound, rule_s_sound.
  Qed.

  Lemma step_sound s r next :
    increasing events -> well_formed r -> reaches events (listed r) -> apply_step events threads s r = Some next ->
    well_formed next /\ reaches events (listed next).
  Proof.
    intros sorted formed R. destruct (is_bintrcred s) eqn:B.
    { intros [? ?%bintrcred_reaches]%bintrcred_step_sound; eauto using reaches_trans. }
    destruct s; try easy; cbn [apply_step].
    - intros [? ?]%(on_indexed reaches); eauto using reaches_trans, swap_sound.
    - destruct reorder eqn:E; intros [= <-]. now apply reorder_sound in E.
  Qed.

  Theorem steps_sound steps order :
    increasing events -> check_reduction events threads steps = Holds order -> reaches events order.
  Proof.
    intros sorted. unfold check_reduction.
    assert (start : well_formed (Listed events) /\ reaches events (listed (Listed events))) by repeat constructor.
    revert start. generalize 0, (Listed events).
    induction steps as [|s steps IH]; cbn [apply_steps]; intros index r [formed R]; [now intros [= <-]|].
    destruct apply_step as [next|] eqn:E; [|easy]. eauto using step_sound.
  Qed.

  (** Steps that use only BinTrcRed's four rules are a BinTrcRed derivation. *)
  Theorem bintrcred_steps_sound steps order :
    forallb is_bintrcred steps = true -> check_reduction events threads steps = Holds order -> bintrcred events order.
  Proof.
    unfold check_reduction.
    assert (start : well_formed (Listed events) /\ bintrcred events (listed (Listed events))) by repeat constructor.
    revert start. generalize 0, (Listed events).
    induction steps as [|s steps IH]; cbn [apply_steps]; intros index r [formed B]; [now intros _ [= <-]|].
    intros [first later]%andb_true_iff. destruct apply_step as [next|] eqn:E; [|easy].
    apply bintrcred_step_sound in E as [? ?]; eauto using composed.
  Qed.
End Steps.
