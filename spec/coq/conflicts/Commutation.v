(** Independent events commute, so equivalent traces run alike.

    Each part of a state belongs to one resource. An event changes only the resources that it uses
    exclusively, and depends only on those that it uses. No proof looks at a pair of operations. *)

From Coq Require Import Lia.
From Unbraid Require Export Placed Semantics.

Implicit Types (a b p : placed) (past : list placed) (s : state) (x : resource).

(** * The parts of a state *)

Definition cell_resource (c : cell) : resource :=
  match c with Cell x => x | Local t _ => (Threads, t) end.

Definition lock_resource (m : option N) : resource :=
  match m with Some m => (Locks, m) | None => (AnyLock, 0) end.

Definition assigned (w : assignment) : resource :=
  match w with Store c _ => cell_resource c | Hold m _ => lock_resource m | Watch g => (Variables, g) end.

Record agree x s s' : Prop := {
  agree_gamma c : cell_resource c = x -> gamma s c = gamma s' c;
  agree_holders m : lock_resource m = x -> holders s m = holders s' m;
  agree_watched g : (Variables, g) = x -> watched s g = watched s' g;
}.

Lemma agree_sym x s s' : agree x s s' -> agree x s' s.
Proof. intros []. split; symmetry; auto. Qed.

Lemma agree_trans x s1 s2 s3 : agree x s1 s2 -> agree x s2 s3 -> agree x s1 s3.
Proof. intros [G L W] []. split; intros; [rewrite G | rewrite L | rewrite W]; auto. Qed.

Lemma same_state_agree s s' : same_state s s' <-> (forall x, agree x s s') /\ tc s = tc s'.
Proof.
  split.
  - intros (? & ? & ? & ?). repeat split; auto.
  - intros [A ?]. repeat split; trivial; intros; eapply A; reflexivity.
Qed.

Lemma same_outcome_refl o : same_outcome o o.
Proof. now destruct o. Qed.

Lemma same_outcome_trans o1 o2 o3 : same_outcome o1 o2 -> same_outcome o2 o3 -> same_outcome o1 o3.
Proof.
  destruct o1, o2, o3; try easy. simpl. rewrite !same_state_agree.
  intros [] []. split; [eauto using agree_trans | congruence].
Qed.

Lemma same_cell_eq c d : same_cell c d = true -> c = d.
Proof.
  destruct c, d; try easy; simpl.
  - now intros ->%same_resource_eq.
  - now intros [->%N.eqb_eq ->%N.eqb_eq]%andb_true_iff.
Qed.

Lemma same_operand_eq m n : same_operand m n = true -> m = n.
Proof. destruct m, n; try easy. now intros ->%N.eqb_eq. Qed.

Lemma assign_elsewhere x w s : assigned w <> x -> agree x (assign w s) s.
Proof.
  destruct s, w as [c v|m ts|g]; simpl; intros other; split; simpl; trivial.
  - intros d <-. now destruct (same_cell d c) eqn:E; [apply same_cell_eq in E as ->|].
  - intros n <-. now destruct (same_operand n m) eqn:E; [apply same_operand_eq in E as ->|].
  - intros h <-. now destruct (N.eqb_spec h g) as [->|].
Qed.

Lemma assign_agree x w s s' : agree x s s' -> agree x (assign w s) (assign w s').
Proof.
  destruct s, s'. intros [G L W]. simpl in *.
  destruct w; split; simpl; intros; now rewrite ?G, ?L, ?W.
Qed.

(** * One event and its footprint *)

Definition uses p x : Prop := exists m, In (x, m) (footprint p).
Definition owns p x : Prop := In (x, Exclusive) (footprint p).

Lemma independent_uses a b x m n :
  conflict a b = false -> In (x, m) (footprint a) -> In (x, n) (footprint b) -> commutes m n = true.
Proof.
  intros free Ia Ib. apply not_false_is_true. intros C.
  enough (conflict a b = true) by congruence. apply conflict_iff. eauto 6.
Qed.

Lemma independent_owns a b x : conflict a b = false -> uses b x -> ~ owns a x.
Proof. intros free [n Ib] Ia. discriminate (independent_uses _ _ _ _ _ free Ia Ib). Qed.

Lemma owns_thread p : owns p (Threads, thread p).
Proof. now left. Qed.

Lemma row_in_footprint p kind m name :
  row (operation p) = Some (kind, m) -> operand p = Some name -> In ((kind, name), m) (footprint p).
Proof. intros R O. unfold footprint, table, operand_uses. rewrite R, O. simpl. auto. Qed.

(** One goal for each operation, with and without an operand. *)
Ltac each_operation p := destruct p as [? ? ? [? [] [?|] ? ?]].

(** Finds a use in the footprint of a known operation. *)
Ltac in_footprint := unfold uses, owns; try eexists; cbn; eauto 7; fail.

(** Rewrites each part of [s] that the goal reads, by [A : forall x, uses p x -> agree x s s']. *)
Ltac read_alike A s :=
  repeat match goal with
  | |- context [gamma s ?c] => rewrite (agree_gamma _ _ _ (A (cell_resource c) ltac:(in_footprint)) c eq_refl)
  | |- context [holders s ?m] => rewrite (agree_holders _ _ _ (A (lock_resource m) ltac:(in_footprint)) m eq_refl)
  | |- context [watched s ?g] => rewrite (agree_watched _ _ _ (A (Variables, g) ltac:(in_footprint)) g eq_refl)
  end.

Lemma effects_owned r past p s : Forall (fun w => owns p (assigned w)) (effects r past p s).
Proof.
  each_operation p; destruct r; cbn -[owns]; try destruct (watched s _);
    repeat apply Forall_cons; try apply Forall_nil; in_footprint.
Qed.

Lemma effects_local r past p s s' :
  (forall x, uses p x -> agree x s s') -> effects r past p s = effects r past p s'.
Proof. each_operation p; intros A; cbn; read_alike A s; reflexivity. Qed.

Lemma refused_local r whole past p s s' :
  (forall x, uses p x -> agree x s s') -> refused r whole past p s = refused r whole past p s'.
Proof.
  destruct r; [easy|]. unfold refused, enabled. each_operation p; intros A; cbn; read_alike A s; reflexivity.
Qed.

Lemma execute_assigns r past p s x : agree x (execute r past p s) (fold_right assign s (effects r past p s)).
Proof. now split. Qed.

(** An event changes only what it owns. *)
Lemma execute_frame r past p s x : ~ owns p x -> agree x (execute r past p s) s.
Proof.
  intros foreign. eapply agree_trans; [apply execute_assigns|].
  induction (effects_owned r past p s); simpl; [now split|].
  eapply agree_trans; [apply assign_elsewhere; congruence | eassumption].
Qed.

(** What it makes of a resource depends only on that resource and on those that it uses. *)
Lemma execute_local r past p s s' x :
  (forall y, uses p y -> agree y s s') -> agree x s s' -> agree x (execute r past p s) (execute r past p s').
Proof.
  intros A Ax. eapply agree_trans; [apply execute_assigns|].
  eapply agree_trans; [|apply agree_sym, execute_assigns].
  rewrite (effects_local _ _ _ _ _ A). induction (effects r past p s'); simpl; auto using assign_agree.
Qed.

(** * The past *)

Lemma forks_owns u p : forks u p = true -> owns p (Threads, u).
Proof. each_operation p; try easy; intros ->%N.eqb_eq; in_footprint. Qed.

Lemma sends_owns g p : sends g p = true -> owns p (Signals, g).
Proof. each_operation p; try easy; intros ->%N.eqb_eq; in_footprint. Qed.

Lemma completes_announces p :
  is_statement (operation p) && completes p = true -> In ((Completions, 0), Announce) (footprint p).
Proof.
  unfold footprint, table, boundary_uses, completes, unnamed_uses. intros [-> C]%andb_true_iff.
  right. rewrite !in_app_iff. destruct (operation p); rewrite ?C; simpl; tauto.
Qed.

Lemma tallied_conflicts a b : tallies b a = true -> conflict a b = true.
Proof.
  unfold tallies. destruct (is_exit b) eqn:ends; [intros std%negb_true_iff; now apply exit_conflicts|].
  destruct (row (operation b)) as [[kind m]|] eqn:Rb, (operand b) as [name|] eqn:Ob; try easy.
  destruct (row (operation a)) as [[kind' []]|] eqn:Ra, (operand a) as [name'|] eqn:Oa; try easy.
  intros [[= <- <-]%same_resource_eq C%negb_true_iff]%andb_true_iff.
  apply conflict_iff. exists (kind, name), Announce, m. rewrite commutes_sym. auto using row_in_footprint.
Qed.

(** An independent event in the past enables nothing and changes no effect. *)
Section Unseen.
  Variables (whole : trace) (past : list placed) (a b : placed).
  Hypothesis free : conflict a b = false.

  Lemma alive_unseen : alive (a :: past) b = alive past b.
  Proof.
    unfold alive. simpl. destruct (is_statement (operation b)) eqn:std, (is_exit a) eqn:ends; trivial.
    now rewrite conflict_sym, exit_conflicts in free.
  Qed.

  Lemma started_unseen u : uses b (Threads, u) -> started whole (a :: past) u = started whole past u.
  Proof.
    intros U%(independent_owns a); trivial. unfold started. simpl.
    now destruct (forks u a) eqn:F; [apply forks_owns in F|].
  Qed.

  Lemma sent_unseen g : uses b (Signals, g) -> sent whole (a :: past) g = sent whole past g.
  Proof.
    intros U%(independent_owns a); trivial. unfold sent. simpl.
    now destruct (sends g a) eqn:F; [apply sends_owns in F|].
  Qed.

  Lemma completed_unseen u : uses b (Threads, u) -> completed whole (a :: past) u = completed whole past u.
  Proof.
    intros U%(independent_owns a); trivial. unfold completed. simpl.
    destruct (N.eqb_spec (thread a) u) as [<-|]; [destruct (U (owns_thread a)) | easy].
  Qed.

  Lemma another_completed_unseen t :
    In ((Completions, 0), Observe) (footprint b) -> another_completed (a :: past) t = another_completed past t.
  Proof.
    intros U. unfold another_completed. simpl.
    destruct (is_statement (operation a) && completes a) eqn:C; [|now rewrite andb_false_r].
    discriminate (independent_uses _ _ _ _ _ free (completes_announces _ C) U).
  Qed.

  Lemma effects_unseen r s : effects r (a :: past) b s = effects r past b s.
  Proof.
    unfold effects. simpl. destruct (tallies b a) eqn:T; [apply tallied_conflicts in T; congruence|].
    apply independent_threads, N.eqb_neq in free. now rewrite free.
  Qed.

  Lemma execute_unseen r s : execute r (a :: past) b s = execute r past b s.
  Proof. unfold execute. now rewrite effects_unseen. Qed.
End Unseen.

Lemma refused_unseen r whole past a b s :
  conflict a b = false -> refused r whole (a :: past) b s = refused r whole past b s.
Proof.
  intros free. destruct r; [easy|]. unfold refused, enabled.
  rewrite (alive_unseen _ _ _ free), (started_unseen _ _ _ _ free) by (eexists; apply owns_thread). do 2 f_equal.
  each_operation b; cbn [operation operand what]; trivial;
    first [apply (completed_unseen _ _ _ _ free) | apply (sent_unseen _ _ _ _ free)
          | apply (another_completed_unseen _ _ _ free)]; in_footprint.
Qed.

(** The semantics never reads an event's number. *)
Definition unnumbered p : placed := Build_placed 0 (is_first p) (is_last p) p.

Definition same_past past past' : Prop := Permutation (map unnumbered past) (map unnumbered past').

Lemma existsb_permutation {A} (f : A -> bool) l l' : Permutation l l' -> existsb f l = existsb f l'.
Proof. induction 1 as [| |u v|]; simpl; try congruence. now destruct (f u), (f v). Qed.

Lemma existsb_same_past f past past' :
  same_past past past' -> (forall p, f (unnumbered p) = f p) -> existsb f past = existsb f past'.
Proof.
  intros P%(existsb_permutation f) blind.
  assert (E : forall l, existsb f (map unnumbered l) = existsb f l) by (induction l; simpl; congruence).
  now rewrite !E in P.
Qed.

Lemma refused_same_past r whole whole' past past' e s :
  Permutation whole whole' -> same_past past past' -> refused r whole past e s = refused r whole' past' e s.
Proof.
  intros W P. unfold refused, enabled, alive, started, sent, completed, another_completed, has_thread.
  destruct r; [easy|]. destruct (operand e);
    now rewrite !(existsb_permutation _ _ _ W), !(existsb_same_past _ _ _ P).
Qed.

Lemma effects_same_past r past past' e s :
  Permutation (map what past) (map what past') -> effects r past e s = effects r past' e s.
Proof.
  intros P. unfold effects, of_thread.
  assert (E : forall f (l l' : trace), Permutation l l' -> length (filter f l) = length (filter f l')).
  { induction 1; simpl; repeat destruct (f _); simpl; congruence. }
  now rewrite !(E _ (map what past) (map what past') P).
Qed.

Lemma execute_same_past r past past' e s : same_past past past' -> execute r past e s = execute r past' e s.
Proof.
  intros P%(Permutation_map what). rewrite !map_map in P. unfold execute. now rewrite (effects_same_past _ _ past').
Qed.

(** A run depends on neither the order of the past, nor that of the whole trace. *)
Lemma run_after_alike r whole whole' : Permutation whole whole' ->
  forall future future' past past' s s',
  map unnumbered future = map unnumbered future' -> same_past past past' -> same_state s s' ->
  same_outcome (run_after r whole past s future) (run_after r whole' past' s' future').
Proof.
  intros W. induction future as [|p future IH]; intros [|p' future'] past past' s s'; try easy.
  intros [= first last E rest] P [A T]%same_state_agree. simpl.
  rewrite <- E, <- (refused_same_past _ _ _ _ _ _ _ W P), <- (execute_same_past _ _ _ _ _ P).
  rewrite (refused_local _ _ _ _ s s') by auto. destruct (refused _ _ _ _ _); [easy|].
  apply IH; trivial.
  - unfold same_past. simpl. replace (unnumbered p') with (unnumbered p) by (unfold unnumbered; congruence).
    now constructor.
  - apply same_state_agree. split; [auto using execute_local | simpl; congruence].
Qed.

(** * Two independent events *)

Lemma owns_decidable p x : owns p x \/ ~ owns p x.
Proof.
  edestruct (@in_dec use) as [I|I]; [|left; exact I | right; exact I].
  repeat decide equality.
Qed.

Lemma execute_commutes r past a b s : conflict a b = false ->
  same_state (execute r past b (execute r past a s)) (execute r past a (execute r past b s)).
Proof.
  assert (half : forall a b x, conflict a b = false -> ~ owns a x ->
    agree x (execute r past b (execute r past a s)) (execute r past a (execute r past b s))).
  { intros c d x free foreign. eapply agree_trans; [|now apply agree_sym, execute_frame].
    apply execute_local; eauto using execute_frame, independent_owns. }
  intros free. apply same_state_agree. split; [intros x | simpl; lia].
  destruct (owns_decidable a x) as [own|]; [|auto]. rewrite conflict_sym in free.
  apply agree_sym, half, (independent_owns _ a); trivial. now exists Exclusive.
Qed.

Lemma refused_after_independent r whole past a b s : conflict a b = false ->
  refused r whole (a :: past) b (execute r past a s) = refused r whole past b s.
Proof.
  intros free. rewrite refused_unseen by trivial.
  apply refused_local. eauto using execute_frame, independent_owns.
Qed.

(** Neighbours that the table calls independent commute: in both readings, from every state and
    after every past, either both orders run to the same state or neither runs. *)
Theorem independent_events_commute r whole past s before a b after : conflict a b = false ->
  same_outcome (run_after r whole past s (before ++ a :: b :: after))
               (run_after r whole past s (before ++ b :: a :: after)).
Proof.
  intros free. assert (free' : conflict b a = false) by now rewrite conflict_sym.
  revert past s. induction before as [|p before IH]; intros past s; simpl.
  - rewrite !refused_after_independent, !execute_unseen by trivial.
    destruct (refused r whole past a s), (refused r whole past b s); try easy.
    apply run_after_alike; [easy | easy | apply perm_swap | now apply execute_commutes].
  - now destruct (refused _ _ _ _ _).
Qed.

(** * Equivalent traces *)

(** Each event's [is_first] and [is_last] are true of the order in which it stands. *)
Fixpoint well_placed (earlier : trace) (order : list placed) : Prop :=
  match order with
  | [] => True
  | p :: later =>
      is_first p = negb (has_thread (thread p) earlier) /\
      is_last p = negb (has_thread (thread p) (map what later)) /\
      well_placed (what p :: earlier) later
  end.

Lemma place_well_placed t : forall earlier n, well_placed earlier (place_after earlier n t).
Proof.
  assert (E : forall t earlier n, map what (place_after earlier n t) = t)
    by (intros u; induction u; simpl; congruence).
  induction t; simpl; intros; rewrite ?E; auto.
Qed.

Lemma well_placed_permutation order : forall earlier earlier',
  Permutation earlier earlier' -> well_placed earlier order -> well_placed earlier' order.
Proof.
  induction order as [|p order IH]; simpl; [easy|]. intros earlier earlier' P.
  unfold has_thread. rewrite (existsb_permutation _ _ _ P). intuition eauto.
Qed.

Lemma well_placed_swap before a b after : thread a <> thread b -> forall earlier,
  well_placed earlier (before ++ a :: b :: after) -> well_placed earlier (before ++ b :: a :: after).
Proof.
  intros apart. induction before as [|p before IH]; simpl; intros earlier.
  - rewrite (N.eqb_sym (thread b)), (proj2 (N.eqb_neq _ _) apart). simpl.
    intuition eauto using well_placed_permutation, perm_swap.
  - intros (first & last & rest). repeat split; auto. rewrite last. f_equal.
    apply existsb_permutation, Permutation_map, Permutation_app_head, perm_swap.
Qed.

(** Placing an equivalent order anew changes only the numbers. *)
Lemma place_reached input order :
  reaches (place input) order -> map unnumbered order = map unnumbered (place (map what order)).
Proof.
  intros R. assert (W : well_placed [] order).
  { induction R; [apply place_well_placed | auto using well_placed_swap, independent_threads]. }
  clear R. revert W. unfold place. generalize (@nil event), 0.
  induction order as [|p order IH]; simpl; [easy|]. intros earlier n (<- & <- & W). f_equal. auto.
Qed.

(** Theorem 2: an equivalent trace runs if the input does, and only then, and to the same state. *)
Theorem equivalent_runs_alike input output : equivalent input output ->
  forall reading start, same_outcome (run reading start input) (run reading start output).
Proof.
  intros (order & R & <-) r s. unfold run.
  apply same_outcome_trans with (run_after r input [] s order).
  - induction R; eauto using same_outcome_refl, same_outcome_trans, independent_events_commute.
  - apply run_after_alike; [|now apply (place_reached input) | constructor | easy].
    rewrite <- (place_events input) at 1. now apply Permutation_map, reaches_permutation.
Qed.

Corollary equivalent_stays_executable input output start :
  equivalent input output -> run Blocking start input <> None -> run Blocking start output <> None.
Proof.
  intros E. pose proof (equivalent_runs_alike _ _ E Blocking start) as alike.
  now destruct (run Blocking start input), (run Blocking start output).
Qed.

(** In the printed reading nothing is refused, so there [same_outcome] always compares two states. *)
Theorem printed_always_runs start t : run Printed start t <> None.
Proof. unfold run. generalize (@nil placed), start. induction (place t); simpl; easy. Qed.
