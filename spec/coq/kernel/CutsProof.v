(** The cost of a cut: a larger cut costs no more, and no cut costs less than its [least]. *)

From Coq Require Import Lia.
From Unbraid Require Export ChainsProof Cuts.

(** * How far a cut reaches *)

Definition reach (c : cut) (t : N) : N := limit (mark_of c t).

Definition below (c d : cut) : Prop := forall t, reach c t <= reach d t.

Lemma mark_of_set c m t : mark_of (set_mark c m) t = if owner m =? t then m else mark_of c t.
Proof. apply entry_or_enter. Qed.

Lemma reach_raise c m t : reach (raise c m) t = if owner m =? t then N.max (reach c t) (limit m) else reach c t.
Proof.
  unfold raise, reach. destruct (N.ltb_spec (limit (mark_of c (owner m))) (limit m)); rewrite ?mark_of_set;
    destruct (N.eqb_spec (owner m) t) as [<-|]; lia.
Qed.

Lemma below_raise c m : below c (raise c m).
Proof. intros t. rewrite reach_raise. destruct (_ =? _); lia. Qed.

Lemma reach_raises ms : forall c,
  below c (fold_left raise ms c) /\ forall m, In m ms -> limit m <= reach (fold_left raise ms c) (owner m).
Proof.
  induction ms as [|m ms IH]; intros c; simpl; [now split|]. destruct (IH (raise c m)) as [grows reached]. split.
  - intros t. etransitivity; [apply below_raise | apply grows].
  - intros n [<-|?]; auto. specialize (grows (owner m)). rewrite reach_raise, N.eqb_refl in grows. lia.
Qed.

(** * Cuts that descend from one [base], or from the empty cut *)

Definition descends (base : N -> N) (c : cut) : Prop :=
  forall t, let start := if rebased c then base t else 0 in
    start <= reach c t /\
    (reach c t = start \/ exists m, entry (recent c) t = Some m /\ owner m = t /\ limit m = reach c t).

Lemma descends_rebase c : descends (reach c) (rebase c).
Proof. intros t. split; [easy | now left]. Qed.

Lemma descends_raise base c m : descends base c -> descends base (raise c m).
Proof.
  intros D. unfold raise. destruct (N.ltb_spec (limit (mark_of c (owner m))) (limit m)); [|easy].
  intros t. specialize (D t). unfold reach in *. rewrite mark_of_set. cbn [set_mark rebased recent].
  rewrite entry_enter. destruct (N.eqb_spec (owner m) t) as [<-|]; [|easy]. split; [simpl in D; lia | eauto].
Qed.

Lemma below_catch_up base c d : descends base c -> descends base d -> rebased c = true \/ rebased d = false ->
  below c (catch_up c d) /\ below d (catch_up c d).
Proof.
  intros Dc Dd later_ancestor. destruct (reach_raises (values (recent d)) c) as [grows reached]. split; [easy|].
  intros t. destruct (Dd t) as [_ [->|(m & ? & <- & <-)]]; [|apply reached, values_spec; eauto].
  etransitivity; [|apply grows]. destruct (Dc t) as [? _], (rebased c), (rebased d), later_ancestor; easy || lia.
Qed.

Lemma below_join base c d : descends base c -> descends base d -> below c (join c d) /\ below d (join c d).
Proof. unfold join. destruct (rebased c) eqn:?; [|rewrite and_comm]; eauto using below_catch_up. Qed.

(** * The running sum *)

Definition runs_left_in (c : cut) (threads : list N) : N :=
  fold_right (fun t sum => runs_left (mark_of c t) + sum) 0 threads.

(** [least] counts no thread twice. *)
Definition summed (c : cut) : Prop := exists threads, NoDup threads /\ least c <= runs_left_in c threads.

Lemma runs_left_in_others c m threads :
  ~ In (owner m) threads -> runs_left_in (set_mark c m) threads = runs_left_in c threads.
Proof.
  induction threads as [|t threads IH]; simpl; [easy|]. intros fresh. rewrite mark_of_set, IH by tauto.
  destruct (N.eqb_spec (owner m) t) as [<-|]; tauto.
Qed.

Lemma summed_set_mark c m : summed c -> summed (set_mark c m).
Proof.
  intros (threads & distinct & sum).
  assert (exists others, NoDup (owner m :: others) /\ least c <= runs_left_in c (owner m :: others))
    as (others & D & ?).
  { destruct (in_dec N.eq_dec (owner m) threads) as [(l & r & ->)%in_split|fresh].
    - exists (l ++ r). split; [now rewrite Permutation_middle|]. rewrite sum. clear. induction l; simpl in *; lia.
    - exists threads. split; [now constructor | simpl; lia]. }
  exists (owner m :: others). split; [easy|]. apply NoDup_cons_iff in D as [fresh _].
  simpl in *. rewrite mark_of_set, N.eqb_refl, runs_left_in_others by easy. lia.
Qed.

(** * Cost *)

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

  Lemma open_runs_incl c d : below c d -> incl (open_runs d) (open_runs c).
  Proof.
    intros larger r. rewrite !open_runs_iff. intros (e & ? & ? & lacked%N.leb_le). exists e. repeat split; trivial.
    apply N.leb_le. rewrite <- lacked. apply larger.
  Qed.

  Lemma cost_below c d : below c d -> cost d <= cost c.
  Proof. intros larger. apply cost_at_least; [apply NoDup_nodup | now apply open_runs_incl]. Qed.

  (** A cut costs less once it is raised past the whole of a run that it didn't hold. *)
  Lemma cost_raise c n e :
    In e events -> lacks c e = true -> owner n = thread e ->
    (forall a, In a events -> thread a = thread e -> run s a = run s e -> number a < limit n) ->
    cost (raise c n) < cost c.
  Proof.
    intros Ie lacked own past. enough (N.of_nat (length (run s e :: open_runs (raise c n))) <= cost c) as more
      by (unfold cost in *; simpl length in more; lia).
    apply cost_at_least.
    - constructor; [|apply NoDup_nodup]. intros (a & E & Ia & beyond%N.leb_le)%open_runs_iff.
      pose proof (run_has_one_thread s a e Ia Ie E) as same. specialize (past a Ia same E).
      fold (reach (raise c n) (thread a)) in beyond. rewrite reach_raise, own, same, N.eqb_refl in beyond. lia.
    - apply incl_cons; [apply open_runs_iff; eauto|]. apply open_runs_incl, below_raise.
  Qed.

  Definition mark_holds (m : mark) : Prop := takes s (owner m) (limit m) (runs_left m).

  (** The marks are right about the runs left, and [least] about their sum. *)
  Definition accurate (c : cut) : Prop :=
    (forall t, takes s t (reach c t) (runs_left (mark_of c t))) /\ every (fun _ => mark_holds) (recent c) /\ summed c.

  (** Different threads take different runs, so their counts add up. *)
  Theorem least_le_cost c : accurate c -> least c <= cost c.
  Proof.
    intros (hold & _ & threads & distinct & ->).
    enough (exists rs, NoDup rs /\ runs_left_in c threads = N.of_nat (length rs) /\
              forall r, In r rs -> exists t, In t threads /\ run_from s t (reach c t) r) as (rs & ? & -> & from).
    { apply cost_at_least; trivial. intros r (t & _ & e & ? & <- & ?%N.leb_le & ?)%from. apply open_runs_iff. eauto. }
    induction distinct as [|t threads fresh _ (others & ? & sum & open)]; [exists []; now repeat constructor|].
    destruct (hold t) as (own & ? & ? & from). exists (own ++ others). repeat split.
    - apply distinct_app; trivial. intros r (a & Ia & <- & _ & <-)%from (u & ? & b & Ib & <- & _ & E)%open.
      apply (run_has_one_thread s b a Ib Ia) in E. congruence.
    - rewrite app_length. simpl. lia.
    - intros r [?%from|(u & ? & ?)%open]%in_app_or; simpl; eauto.
  Qed.

  Lemma accurate_set_mark c m : accurate c -> mark_holds m -> accurate (set_mark c m).
  Proof.
    intros (hold & ? & ?) ?. repeat split; [|now apply every_enter | now apply summed_set_mark].
    intros t. unfold reach. rewrite mark_of_set. destruct (N.eqb_spec (owner m) t) as [<-|]; [easy | apply hold].
  Qed.

  Lemma accurate_forget_recent is_base c : accurate c -> accurate (forget_recent is_base c).
  Proof. intros (? & _ & ?). repeat split; trivial. apply every_none. Qed.

  (** * What every cut of a layer satisfies *)

  Definition valid (base : N -> N) (c : cut) : Prop := accurate c /\ descends base c.

  Lemma valid_empty base runs_in threads :
    (forall t, In t threads -> takes s t 0 (runs_in t)) -> valid base (empty_cut runs_in threads).
  Proof.
    intros taken. unfold empty_cut. set (c := fold_left _ _ _).
    assert (accurate c /\ forall t, reach c t = 0) as [? holds_nothing].
    { subst c. apply fold_left_keeps.
      - intros c t I [? holds_nothing]. split; [now apply accurate_set_mark, taken|].
        intros u. unfold reach. rewrite mark_of_set. destruct (_ =? _); [easy | apply holds_nothing].
      - unfold accurate, reach, mark_of. cbn [marks recent]. repeat split; intros; rewrite ?entry_or_none.
        + apply takes_none.
        + apply every_none.
        + exists []. now split; [constructor|].
        + easy. }
    split; [now apply accurate_forget_recent|]. intros t. split; [apply N.le_0_l | left; apply holds_nothing].
  Qed.

  Lemma valid_rebase base c : valid base c -> valid (reach c) (rebase c).
  Proof. intros [? _]. split; [now apply accurate_forget_recent | apply descends_rebase]. Qed.

  Lemma valid_raise base c m : valid base c -> mark_holds m -> valid base (raise c m).
  Proof.
    intros [? ?] ?. split; [|now apply descends_raise]. unfold raise. destruct (_ <? _); auto using accurate_set_mark.
  Qed.

  Lemma valid_catch_up base c d : valid base c -> valid base d -> valid base (catch_up c d).
  Proof.
    intros Vc [(_ & hold & _) _]. unfold catch_up. apply fold_left_keeps; trivial.
    intros so_far m [t ?%hold]%values_spec ?. now apply valid_raise.
  Qed.

  Lemma valid_join base c d : valid base c -> valid base d -> valid base (join c d).
  Proof. unfold join. destruct (rebased c); auto using valid_catch_up. Qed.
End Cost.
