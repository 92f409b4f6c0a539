(** The usage of some events blocks just the events that conflict with one of them. *)

From Coq Require Import FMapPositive.
From Unbraid Require Export Usage.

Lemma key_injective r s : key r = key s -> r = s.
Proof. destruct r as [[] m], s as [[] n]; simpl; try discriminate; now intros [= ->%succ_pos_injective]. Qed.

Lemma same_resourceP r s : reflect (r = s) (same_resource r s).
Proof. apply iff_reflect. now rewrite same_resource_eq. Qed.

Lemma at_no_resources {X} r : at_resource (@no_resources X) r = None.
Proof. apply PositiveMap.gempty. Qed.

Lemma at_set_resource {X} r (x : X) m s :
  at_resource (set_resource r x m) s = if same_resource r s then Some x else at_resource m s.
Proof.
  destruct (same_resourceP r s) as [->|other]; [apply PositiveMap.gss|].
  apply PositiveMap.gso. now intros ->%key_injective.
Qed.

Lemma blocks_add_use known u v : blocks_use (add_use known u) v = blocks_use known v || clash u v.
Proof.
  destruct u as [r m], v as [s n]. unfold add_use, blocks_use, clash. cbn [fst snd].
  destruct (at_resource known r) as [[]|] eqn:E, m; cbn [commutes]; rewrite ?at_set_resource;
    (destruct (same_resourceP r s) as [<-|]; [rewrite E; now destruct n | now rewrite orb_false_r]).
Qed.

Lemma blocks_add_uses uses v : forall known,
  blocks_use (fold_left add_use uses known) v = blocks_use known v || existsb (fun u => clash u v) uses.
Proof.
  induction uses as [|u uses IH]; intros known; simpl; [now rewrite orb_false_r|].
  now rewrite IH, blocks_add_use, orb_assoc.
Qed.

Section Events.
  Context {A : Type} `{Footprints A}.
  Implicit Types a b : A.

  (** [known] is the usage of the events of [l]. *)
  Definition usage_of (l : list A) (known : usage) : Prop :=
    forall b, blocks_event known b = true <-> exists a, In a l /\ conflict a b = true.

  Lemma usage_of_none : usage_of [] no_resources.
  Proof.
    intros b. split; [|now intros (? & [] & _)]. intros (u & _ & blocked)%existsb_exists.
    unfold blocks_use in blocked. now rewrite at_no_resources in blocked.
  Qed.

  Lemma blocks_add_event known a b :
    blocks_event (add_event known a) b = true <-> blocks_event known b = true \/ conflict a b = true.
  Proof.
    unfold blocks_event, add_event, conflict. rewrite !existsb_exists.
    setoid_rewrite blocks_add_uses. setoid_rewrite orb_true_iff. setoid_rewrite existsb_exists. split.
    - intros (v & ? & [?|(u & ? & ?)]); eauto 6.
    - intros [(v & ? & ?)|(u & ? & v & ? & ?)]; eauto 6.
  Qed.

  Lemma usage_of_cons l known a : usage_of l known -> usage_of (a :: l) (add_event known a).
  Proof.
    intros U b. rewrite blocks_add_event, (U b). simpl. split.
    - intros [(c & ? & ?)|?]; eauto.
    - intros (c & [->|?] & ?); eauto.
  Qed.

  Theorem none_conflict_sound few many :
    none_conflict few many = true -> forall a b, In a few -> In b many -> conflict a b = false.
  Proof.
    assert (U : usage_of (rev few) (fold_left add_event few no_resources)).
    { rewrite <- fold_left_rev_right. induction (rev few); simpl; auto using usage_of_none, usage_of_cons. }
    intros free%negb_true_iff a b Ia Ib. rewrite <- not_true_iff_false in *. intros C.
    apply free, existsb_exists. exists b. split; [easy|]. apply U. exists a. now rewrite <- in_rev.
  Qed.
End Events.
