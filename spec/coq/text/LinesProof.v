(** However a file is cut into chunks, [take_lines] takes the lines of its contents. *)

From Coq Require Import Arith.
From Unbraid Require Export Lines TextProof.
Open Scope N_scope.

Lemma gather_keeps_contents f : forall seen opening rest,
  gather seen f = (opening, rest) ->
  opening ++ contents rest = seen ++ contents f /\ foreign_format opening = foreign_format (seen ++ contents f).
Proof.
  induction f as [|bytes later IH]; intros seen opening rest; cbn [gather contents].
  - intros [= <- <-]. now rewrite !app_nil_r.
  - destruct (Nat.leb_spec opening_bytes (length seen)) as [enough%Nat.sub_0_le|].
    + intros [= <- <-]. unfold foreign_format. now rewrite firstn_app, enough, app_nil_r.
    + rewrite app_assoc. apply IH.
Qed.

Section Lines.
  Context {S : Type} (take_line : N -> N -> text -> S -> result trouble S).

  (** [scan], without chunks. *)
  Definition scan_all (bytes pending : text) (c : cursor) : result trouble cursor :=
    let! (pending, c) := scan_chunk take_line bytes pending c in end_line take_line pending x0a c.

  Lemma scan_all_app first second : forall pending c,
    scan_all (first ++ second) pending c =
    let! (pending, c) := scan_chunk take_line first pending c in scan_all second pending c.
  Proof.
    unfold scan_all. induction first as [|b first IH]; intros; simpl; [easy|].
    destruct is_line_end; [destruct end_line|]; auto.
  Qed.

  Lemma scan_chunk_unbroken bytes : existsb is_line_end bytes = false ->
    forall pending c, scan_chunk take_line bytes pending c = Ok (rev bytes ++ pending, c).
  Proof.
    induction bytes as [|b bytes IH]; simpl; [easy|].
    intros [-> ?]%orb_false_iff pending c. now rewrite IH, <- app_assoc.
  Qed.

  Lemma long_line_is_refused bytes c : forall pending,
    most_line_bytes < count pending -> scan_all bytes pending c = Error (LongLine (line_number c)).
  Proof.
    unfold scan_all. induction bytes as [|b bytes IH]; intros pending long; simpl; [|destruct is_line_end].
    1, 2: unfold end_line; apply N.leb_gt in long; now rewrite long.
    apply IH. rewrite count_length in *. simpl length. lia.
  Qed.

  Lemma scan_contents f : forall unbroken pending c,
    unbroken <= count pending -> scan take_line f unbroken pending c = scan_all (contents f) pending c.
  Proof.
    induction f as [|bytes later IH]; intros unbroken pending c known; cbn [scan contents]; [easy|].
    rewrite scan_all_app. destruct existsb eqn:broken.
    - destruct scan_chunk as [[]|]; [|easy]. apply IH, N.le_0_l.
    - rewrite scan_chunk_unbroken by easy.
      assert (count bytes + unbroken <= count (rev bytes ++ pending))
        by (rewrite !count_length, app_length, rev_length in *; lia).
      destruct (N.leb_spec (count bytes + unbroken) most_line_bytes); [auto|]. rewrite long_line_is_refused; [easy|lia].
  Qed.

  Lemma take_lines_contents most f start :
    take_lines take_line most f start =
    match foreign_format (contents f) with
    | Some format => Error (Foreign format)
    | None =>
        let! last := scan_all (contents f) []
          {| line_number := 1; after_return := false; room := most + 2; taken := start |} in
        Ok (taken last)
    end.
  Proof.
    unfold take_lines. destruct gather as [opening rest] eqn:gathered.
    apply gather_keeps_contents in gathered as [same ->]. rewrite scan_contents by easy.
    cbn [contents]. now rewrite same.
  Qed.

  (** [take_line] leads from one state to the other by these lines. *)
  Inductive takes : list text -> S -> S -> Prop :=
  | takes_none state : takes [] state state
  | takes_one number bytes line later first next last :
      take_line number bytes (rev line) first = Ok next -> takes later next last -> takes (line :: later) first last.

  Lemma end_line_takes pending ending c next later last :
    end_line take_line pending ending c = Ok next -> takes later (taken next) last ->
    takes (rev pending :: later) (taken c) last.
  Proof.
    unfold end_line. destruct N.leb; [|easy]. destruct N.ltb; [|easy].
    destruct (take_line (line_number c) (count pending) pending (taken c)) eqn:took; intros [= <-].
    eapply takes_one. rewrite rev_involutive. apply took.
  Qed.

  Lemma scan_all_takes bytes last : forall pending c, lacks is_line_end (rev pending) ->
    scan_all bytes pending c = Ok last -> takes (split is_line_end (rev pending ++ bytes)) (taken c) (taken last).
  Proof.
    unfold scan_all. induction bytes as [|b bytes IH]; intros pending c unbroken; simpl.
    - rewrite app_nil_r, split_without_mark by easy. eauto using end_line_takes, takes_none.
    - destruct (is_line_end b) eqn:ends.
      + destruct end_line eqn:ended; [|easy]. intros scanned%IH; [|constructor].
        rewrite split_at_mark by easy. eauto using end_line_takes.
      + intros scanned%IH; [simpl in scanned; now rewrite <- app_assoc in scanned|]. apply Forall_app. auto.
  Qed.

  Lemma take_lines_takes most f start last :
    take_lines take_line most f start = Ok last ->
    foreign_format (contents f) = None /\ takes (split is_line_end (contents f)) start last.
  Proof.
    rewrite take_lines_contents. destruct foreign_format; [easy|]. destruct scan_all eqn:scanned; intros [= <-].
    apply scan_all_takes in scanned; [easy|constructor].
  Qed.
End Lines.
