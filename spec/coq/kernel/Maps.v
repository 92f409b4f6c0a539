(** Finite maps from numbers. A look-up takes a step for each bit of its key. *)

From Coq Require Import FMapPositive Lia.
From Unbraid Require Export Lists.

Definition nmap : Type -> Type := PositiveMap.t.

Definition no_entries {A} : nmap A := PositiveMap.empty A.

Definition entry {A} (m : nmap A) (n : N) : option A := PositiveMap.find (N.succ_pos n) m.

Definition enter {A} (n : N) (x : A) (m : nmap A) : nmap A := PositiveMap.add (N.succ_pos n) x m.

Definition entry_or {A} (default : A) (m : nmap A) (n : N) : A :=
  match entry m n with Some x => x | None => default end.

Definition has_entry {A} (m : nmap A) (n : N) : bool := match entry m n with Some _ => true | None => false end.

(** Each element under its index, counted from 0. *)
Definition by_index {A} (l : list A) : nmap A :=
  snd (fold_left (fun '(index, m) x => (N.succ index, enter index x m)) l (0, no_entries)).

(** The last element with each key. *)
Definition last_by {A} (key : A -> N) (l : list A) : nmap A := fold_left (fun m x => enter (key x) x m) l no_entries.

Fixpoint values_onto {A} (m : nmap A) (others : list A) : list A :=
  match m with
  | PositiveMap.Leaf _ => others
  | PositiveMap.Node l None r => values_onto l (values_onto r others)
  | PositiveMap.Node l (Some x) r => values_onto l (x :: values_onto r others)
  end.

Definition values {A} (m : nmap A) : list A := values_onto m [].

Lemma succ_pos_injective m n : N.succ_pos m = N.succ_pos n -> m = n.
Proof. intros E. now rewrite <- (N.pos_pred_succ m), E, N.pos_pred_succ. Qed.

Lemma entry_none {A} n : entry (@no_entries A) n = None.
Proof. apply PositiveMap.gempty. Qed.

Lemma entry_enter {A} n (x : A) m k : entry (enter n x m) k = if n =? k then Some x else entry m k.
Proof.
  unfold entry, enter. destruct (N.eqb_spec n k) as [->|other]; [apply PositiveMap.gss|].
  apply PositiveMap.gso. now intros ->%succ_pos_injective.
Qed.

Lemma entry_or_none {A} (default : A) n : entry_or default no_entries n = default.
Proof. unfold entry_or. now rewrite entry_none. Qed.

Lemma entry_or_enter {A} (default : A) n x m k :
  entry_or default (enter n x m) k = if n =? k then x else entry_or default m k.
Proof. unfold entry_or. rewrite entry_enter. now destruct (n =? k). Qed.

Lemma has_entry_none {A} n : has_entry (@no_entries A) n = false.
Proof. unfold has_entry. now rewrite entry_none. Qed.

Lemma has_entry_enter {A} n (x : A) m k : has_entry (enter n x m) k = (n =? k) || has_entry m k.
Proof. unfold has_entry. rewrite entry_enter. now destruct (n =? k). Qed.

(** Every entry satisfies [P], with its key. *)
Definition every {A} (P : N -> A -> Prop) (m : nmap A) : Prop := forall n x, entry m n = Some x -> P n x.

Lemma every_none {A} P : every P (@no_entries A).
Proof. intros n x. now rewrite entry_none. Qed.

Lemma every_enter {A} (P : N -> A -> Prop) n x m : P n x -> every P m -> every P (enter n x m).
Proof. intros ? ? k y. rewrite entry_enter. destruct (N.eqb_spec n k); [congruence | auto]. Qed.

Lemma every_entry_or {A} (P : N -> A -> Prop) default m n : every P m -> P n default -> P n (entry_or default m n).
Proof. unfold entry_or. destruct (entry m n) eqn:E; auto. Qed.

Lemma by_index_spec {A} (l : list A) n : entry (by_index l) n = nth_error l (N.to_nat n).
Proof.
  unfold by_index. set (filled := fold_left _ _ _).
  enough (fst filled = N.of_nat (length l) /\ entry (snd filled) n = nth_error l (N.to_nat n)) by easy.
  subst filled. induction l as [|x l IH] using rev_ind; [simpl; rewrite entry_none; now destruct (N.to_nat n)|].
  rewrite fold_left_app, app_length. destruct (fold_left _ l _) as [index m]. simpl in *. destruct IH as [-> IH].
  split; [lia|]. rewrite entry_enter, IH. destruct (N.eqb_spec (N.of_nat (length l)) n) as [<-|].
  - now rewrite Nat2N.id, nth_error_app2, PeanoNat.Nat.sub_diag.
  - destruct (N.lt_ge_cases n (N.of_nat (length l))); [now rewrite nth_error_app1 by lia|].
    rewrite !(proj2 (nth_error_None _ _)); rewrite ?app_length; simpl; trivial; lia.
Qed.

Lemma last_by_spec {A} (key : A -> N) l n x : entry (last_by key l) n = Some x ->
  In x l /\ key x = n /\ forall a, In a l -> key a = n -> a = x \/ precedes a x l.
Proof.
  unfold last_by. induction l as [|b l IH] using rev_ind; [simpl; now rewrite entry_none|].
  rewrite fold_left_app. simpl. rewrite entry_enter.
  setoid_rewrite in_app_iff. setoid_rewrite precedes_app. simpl.
  destruct (N.eqb_spec (key b) n); [intros [= ->] | intros (I & ? & last)%IH]; (repeat split; [tauto..|]).
  - intros a [?|[->|[]]]; tauto.
  - intros a [Ia|[->|[]]] E; [specialize (last a Ia E)|]; tauto.
Qed.

Lemma values_onto_spec {A} (m : nmap A) x : forall others,
  In x (values_onto m others) <-> (exists p, PositiveMap.find p m = Some x) \/ In x others.
Proof.
  induction m as [|l IHl here r IHr]; intros others; simpl.
  - split; [auto|]. now intros [[[] ?]|?].
  - transitivity (In x (values_onto l []) \/ here = Some x \/ In x (values_onto r others)).
    { destruct here; rewrite !IHl; simpl; intuition congruence. }
    rewrite IHl, IHr. split.
    + intros [[[p ?]|[]]|[?|[[p ?]|?]]]; auto; left; [exists (xO p) | exists xH | exists (xI p)]; easy.
    + intros [[[p|p|] ?]|?]; eauto.
Qed.

Lemma values_spec {A} (m : nmap A) x : In x (values m) <-> exists n, entry m n = Some x.
Proof.
  unfold values, entry. rewrite values_onto_spec. split; [|intros [n ?]; eauto].
  intros [[p found]|[]]. exists (Pos.pred_N p).
  pose proof (N.succ_pos_pred p) as E. rewrite <- N.succ_pos_spec in E. congruence.
Qed.
