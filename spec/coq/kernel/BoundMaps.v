(** Facts about the maps of [Bound.v]. *)

From Coq Require Import FMapPositive SetoidList.
From Unbraid Require Export Bound Order.

Lemma entry_none {A} n : entry (@no_entries A) n = None.
Proof. apply PositiveMap.gempty. Qed.

Lemma entry_enter {A} n (x : A) m k : entry (enter n x m) k = if n =? k then Some x else entry m k.
Proof.
  unfold entry, enter. destruct (N.eqb_spec n k) as [->|other]; [apply PositiveMap.gss|].
  apply PositiveMap.gso. intros E%(f_equal Pos.pred_N). rewrite !N.pos_pred_succ in E. congruence.
Qed.

Lemma entry_or_enter {A} (default : A) n x m k :
  entry_or default (enter n x m) k = if n =? k then x else entry_or default m k.
Proof. unfold entry_or. rewrite entry_enter. now destruct (n =? k). Qed.

Lemma succ_pos_pred p : N.succ_pos (Pos.pred_N p) = p.
Proof. pose proof (N.succ_pos_pred p) as E. rewrite <- N.succ_pos_spec in E. congruence. Qed.

Lemma elements_entry {A} (m : nmap A) p : In p (PositiveMap.elements m) -> entry m (Pos.pred_N (fst p)) = Some (snd p).
Proof. destruct p. unfold entry. rewrite succ_pos_pred. apply PositiveMap.elements_complete. Qed.

Lemma keys_distinct {A} (m : nmap A) : NoDup (keys m).
Proof.
  unfold keys. induction (PositiveMap.elements_3w m) as [|p l fresh _ IH]; constructor; [|easy].
  intros (q & E%(f_equal N.succ_pos) & I)%in_map_iff. rewrite !succ_pos_pred in E.
  apply fresh, InA_alt. now exists q.
Qed.

(** Every entry satisfies [P], with its key. *)
Definition every {A} (P : N -> A -> Prop) (m : nmap A) : Prop := forall n x, entry m n = Some x -> P n x.

Lemma every_none {A} P : every P (@no_entries A).
Proof. intros n x. now rewrite entry_none. Qed.

Lemma every_enter {A} (P : N -> A -> Prop) n x m : P n x -> every P m -> every P (enter n x m).
Proof. intros ? ? k y. rewrite entry_enter. destruct (N.eqb_spec n k); [congruence | auto]. Qed.

Lemma every_entry_or {A} (P : N -> A -> Prop) default m n : every P m -> P n default -> P n (entry_or default m n).
Proof. unfold entry_or. destruct (entry m n) eqn:E; auto. Qed.

Lemma fold_left_keeps {A B} (P : A -> Prop) (f : A -> B -> A) l :
  (forall a b, In b l -> P a -> P (f a b)) -> forall a, P a -> P (fold_left f l a).
Proof. induction l; simpl; auto 6. Qed.

Lemma last_by_spec key events n e : entry (last_by key events) n = Some e ->
  In e events /\ forall a, In a events -> key a = n -> a = e \/ precedes a e events.
Proof.
  unfold last_by. induction events as [|b events IH] using rev_ind; [simpl; now rewrite entry_none|].
  rewrite fold_left_app. simpl. rewrite entry_enter.
  setoid_rewrite in_app_iff. setoid_rewrite precedes_app. simpl.
  destruct (N.eqb_spec (key b) n); [intros [= ->] | intros [I last]%IH]; (split; [tauto|]).
  - intros a [?|[->|[]]]; tauto.
  - intros a [Ia|[->|[]]] E; [specialize (last a Ia E)|]; tauto.
Qed.

Lemma last_by_key key events n e : entry (last_by key events) n = Some e -> key e = n.
Proof.
  revert n e. apply (fold_left_keeps (every (fun n e => key e = n))); [|apply every_none].
  intros m e _. now apply every_enter.
Qed.
