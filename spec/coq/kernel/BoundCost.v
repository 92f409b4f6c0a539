(** The cost of a cut: a larger cut costs no more, and no cut costs less than its [least]. *)

From Coq Require Import Lia.
From Unbraid Require Export BoundBreaks.

Lemma lacks_iff c e : lacks c e = true <-> exists m, In m c /\ owner m = thread e /\ limit m <= number e.
Proof.
  unfold lacks. rewrite existsb_exists. setoid_rewrite andb_true_iff.
  setoid_rewrite N.eqb_eq. now setoid_rewrite N.leb_le.
Qed.

Lemma further_case (P : mark -> Prop) m n :
  (limit m <= limit n -> P n) -> (limit n <= limit m -> P m) -> P (further m n).
Proof. unfold further. destruct (N.ltb_spec (limit m) (limit n)); auto using N.lt_le_incl. Qed.

Lemma lacks_raise c n e :
  lacks (raise c n) e = true -> lacks c e = true /\ (owner n = thread e -> limit n <= number e).
Proof.
  rewrite !lacks_iff. intros (? & (m & <- & I)%in_map_iff & below). revert below.
  destruct (N.eqb_spec (owner m) (owner n)); [apply further_case|]; (split; [exists m; split; trivial|]); lia.
Qed.

Lemma lacks_join c : forall d e,
  map owner c = map owner d -> lacks (join c d) e = true -> lacks c e = true /\ lacks d e = true.
Proof.
  induction c as [|m c IH]; intros [|n d] e; [easy..|]. intros [= same rest]. specialize (IH d e rest).
  simpl. rewrite !orb_true_iff, !andb_true_iff, !N.eqb_eq, !N.leb_le.
  intros [below|?]; [|tauto]. revert below. apply further_case; split; left; lia.
Qed.

Lemma distinct_app {A} (l r : list A) : NoDup l -> NoDup r -> (forall a, In a l -> ~ In a r) -> NoDup (l ++ r).
Proof. induction 1; simpl; intros ? apart; [easy|]. constructor; [rewrite in_app_iff|]; firstorder. Qed.

Section Cost.
  Context {events : list placed} (s : schedule events).

  (** The runs that [c] doesn't wholly hold. *)
  Definition open_runs (c : cut) : list N := nodup N.eq_dec (map (run s) (filter (lacks c) events)).

  Definition cost (c : cut) : N := N.of_nat (length (open_runs c)).

  Lemma open_runs_iff c r : In r (open_runs c) <-> exists e, run s e = r /\ In e events /\ lacks c e = true.
  Proof. unfold open_runs. rewrite nodup_In, in_map_iff. now setoid_rewrite filter_In. Qed.

  Lemma cost_at_least c rs : NoDup rs -> incl rs (open_runs c) -> N.of_nat (length rs) <= cost c.
  Proof. intros distinct I%(NoDup_incl_length distinct). unfold cost. lia. Qed.

  Lemma cost_at_most c : cost c <= last_run s + 1.
  Proof.
    assert (I : incl (open_runs c) (map N.of_nat (seq 0 (S (N.to_nat (last_run s)))))).
    { intros r (e & <- & _)%open_runs_iff. rewrite <- (N2Nat.id (run s e)). apply in_map, in_seq.
      pose proof (run_exists s e). lia. }
    apply NoDup_incl_length in I; [|apply NoDup_nodup]. rewrite map_length, seq_length in I. unfold cost. lia.
  Qed.

  Lemma open_runs_incl c d : (forall e, lacks d e = true -> lacks c e = true) -> incl (open_runs d) (open_runs c).
  Proof. intros larger r. rewrite !open_runs_iff. intros (e & ? & ? & ?). eauto. Qed.

  Lemma cost_join c d : map owner c = map owner d -> cost (join c d) <= cost c /\ cost (join c d) <= cost d.
  Proof.
    intros same. split; (apply cost_at_least; [apply NoDup_nodup|]); apply open_runs_incl; intros e; now apply lacks_join.
  Qed.

  (** A cut costs less once it is raised past the whole of a run that it didn't hold. *)
  Lemma cost_raise c n e :
    In e events -> lacks c e = true -> owner n = thread e ->
    (forall a, In a events -> thread a = thread e -> run s a = run s e -> number a < limit n) ->
    cost (raise c n) < cost c.
  Proof.
    intros Ie lacked own past. enough (N.of_nat (length (run s e :: open_runs (raise c n))) <= cost c) as more
      by (unfold cost in *; simpl length in more; lia).
    apply cost_at_least.
    - constructor; [|apply NoDup_nodup]. intros (a & E & Ia & [_ ?]%lacks_raise)%open_runs_iff.
      pose proof (run_has_one_thread s a e Ia Ie E) as same. specialize (past a Ia same E). lia.
    - apply incl_cons; [apply open_runs_iff; eauto|]. apply open_runs_incl. intros a. apply lacks_raise.
  Qed.

  Definition mark_holds (m : mark) : Prop := takes s (owner m) (limit m) (runs_left m).

  (** Different threads take different runs, so their counts add up. *)
  Theorem least_le_cost c : NoDup (map owner c) -> Forall mark_holds c -> least c <= cost c.
  Proof.
    intros distinct hold.
    enough (exists rs, NoDup rs /\ least c = N.of_nat (length rs) /\ incl rs (open_runs c)) as (rs & ? & -> & ?)
      by now apply cost_at_least.
    induction hold as [|m c (own & ? & count & from) _ IH]; [exists []; now repeat constructor|].
    apply NoDup_cons_iff in distinct as [fresh (others & ? & sum & open)%IH].
    exists (own ++ others). repeat split.
    - apply distinct_app; trivial.
      intros r (a & Ia & ? & _ & <-)%from (b & E & Ib & (n & I & ? & _)%lacks_iff)%open%open_runs_iff.
      apply (run_has_one_thread s b a Ib Ia) in E. apply fresh, in_map_iff. exists n. split; [congruence | easy].
    - rewrite app_length. simpl. lia.
    - apply incl_app.
      + intros r (e & ? & ? & ? & ?)%from. apply open_runs_iff. exists e. rewrite lacks_iff. simpl. eauto 7.
      + apply (incl_tran open), open_runs_incl. simpl. intros e ->. apply orb_true_r.
  Qed.

  (** A cut over [threads] whose marks are right about the runs left. *)
  Definition valid (threads : list N) (c : cut) : Prop := map owner c = threads /\ Forall mark_holds c.

  Lemma valid_empty runs : counted s events runs -> valid (keys (in_thread runs)) (empty_cut runs).
  Proof.
    intros [_ by_thread]. unfold empty_cut. split; [rewrite map_map; apply map_id|].
    apply Forall_map, Forall_forall. intros t _. unfold mark_holds, entry_or. simpl.
    destruct (entry _ t) eqn:E; [|apply takes_none].
    apply by_thread in E as (e & _ & taken). revert taken. apply takes_earlier. lia.
  Qed.

  Lemma valid_raise threads c n : valid threads c -> mark_holds n -> valid threads (raise c n).
  Proof.
    intros [<- hold] ?. unfold raise. split.
    - rewrite map_map. apply map_ext. intros m. destruct (N.eqb_spec (owner m) (owner n)); now try apply further_case.
    - apply Forall_map. revert hold. apply Forall_impl. intros m ?. destruct (_ =? _); now try apply further_case.
  Qed.

  Lemma valid_join threads c d : valid threads c -> valid threads d -> valid threads (join c d).
  Proof.
    intros [<- hold]. revert d. induction hold as [|m c ? _ IH]; [now repeat constructor|].
    intros [|n d] [same hold]; [easy|]. injection same as ? ?. apply Forall_cons_iff in hold as [? ?].
    destruct (IH d) as [? ?]; [easy|]. simpl. apply further_case; (split; simpl; [congruence | now constructor]).
  Qed.
End Cost.
