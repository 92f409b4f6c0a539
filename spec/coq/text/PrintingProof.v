(** [read] gives back the events that were printed. *)

From Unbraid Require Export Printing.
From Unbraid Require Import TextProof.

(** * Texts of one class of bytes *)

Definition all (class : byte -> bool) (t : text) : Prop := forallb class t = true.

Definition is_visible : byte -> bool := between "!" "~".

Lemma all_app class s t : all class s -> all class t -> all class (s ++ t).
Proof. unfold all. rewrite forallb_app. now intros -> ->. Qed.

Lemma all_in class t : all class t <-> forall b, In b t -> class b = true.
Proof. apply forallb_forall. Qed.

Lemma all_rev class t : all class t -> all class (rev t).
Proof. rewrite !all_in. now setoid_rewrite <- in_rev. Qed.

Lemma all_weaken (narrow wide : byte -> bool) t :
  all narrow t -> (forall b, implb (narrow b) (wide b) = true) -> all wide t.
Proof. rewrite !all_in. intros inside wider b found%inside. specialize (wider b). now rewrite found in wider. Qed.

Lemma all_lacks class t : all (fun b => negb (class b)) t -> lacks class t.
Proof. rewrite all_in. intros outside. apply Forall_forall. now intros b ?%outside%negb_true_iff. Qed.

Lemma lacks_none class t : lacks class t -> existsb class t = false.
Proof. induction 1 as [|b t outside]; simpl; now rewrite ?outside. Qed.

Lemma keyword_is_plain o : all is_plain (keyword_text o).
Proof. now destruct o. Qed.

Lemma plain_bytes name : plain name -> all is_plain name.
Proof. now intros []. Qed.

Lemma operand_bytes name : plain_operand name -> all is_plain name.
Proof. now intros [[] _]. Qed.

(** Shows that a text made of literals, keywords and names is within a class, or outside it. *)
Ltac by_parts :=
  try apply all_lacks; repeat apply all_app;
  try reflexivity;
  (eapply all_weaken; [solve [eauto using keyword_is_plain, plain_bytes, operand_bytes]|now intros []]).

(** * Visible text has nothing to skip *)

Definition never_visible one two three : Prop :=
  forall t, all is_visible t -> starts_with_any one two three t = false.

Lemma never_visible_by one two three :
  (forall a, is_visible a = true -> one a = false) ->
  (forall a b, is_visible a = true -> is_visible b = true -> two a b = false) ->
  (forall a b c, is_visible a = true -> is_visible c = true -> three a b c = false) ->
  never_visible one two three.
Proof.
  intros of_one of_two of_three t. rewrite all_in.
  destruct t as [|a [|b [|c t]]]; simpl; intros visible; rewrite ?of_one, ?of_two, ?of_three; auto.
Qed.

Lemma skip_nothing one two three t : starts_with_any one two three t = false -> skip_all one two three t = t.
Proof.
  destruct t as [|a [|b [|c t]]]; simpl; rewrite ?orb_false_iff; [easy|now intros [-> _]|now intros (-> & -> & _)|].
  now intros (-> & -> & ->).
Qed.

Lemma has_none one two three t : never_visible one two three -> all is_visible t -> has_any one two three t = false.
Proof.
  intros never. induction t as [|b t IH]; intros visible; [easy|]. cbn [has_any]. rewrite never by easy.
  apply andb_prop in visible as [_ ?]. auto.
Qed.

Lemma no_spaces : never_visible is_space1 is_space2 is_space3.
Proof. apply never_visible_by; now intros []. Qed.

Lemma no_spaces_backwards : never_visible is_space1 is_space2_backwards is_space3_backwards.
Proof. apply never_visible_by; [now intros []|now intros ? []|now intros ? ? []]. Qed.

Lemma no_invisibles : never_visible is_control1 is_control2 is_order_mark.
Proof. apply never_visible_by; now intros []. Qed.

Lemma no_order_marks : never_visible (fun _ => false) (fun _ _ => false) is_order_mark.
Proof. apply never_visible_by; now intros []. Qed.

Lemma trim_start_visible t : all is_visible t -> trim_start t = t.
Proof. intros. now apply skip_nothing, no_spaces. Qed.

Lemma trim_end_visible t : all is_visible t -> trim_end (reverse t) = rev t.
Proof. intros. rewrite reverse_rev. now apply skip_nothing, no_spaces_backwards, all_rev. Qed.

Lemma trim_visible t : all is_visible t -> trim t = t.
Proof. intros. unfold trim. now rewrite trim_start_visible, trim_end_visible, reverse_rev, rev_involutive. Qed.

Lemma not_blank t : all is_visible t -> t <> [] -> is_blank t = false.
Proof. intros. unfold is_blank. rewrite trim_start_visible by easy. now destruct t. Qed.

Lemma visible_is_utf8 t : all is_visible t -> is_utf8 t = true.
Proof.
  intros visible. assert (ascii : all is_ascii t) by by_parts. clear visible.
  induction t as [|b t IH]; [easy|]. apply andb_prop in ascii as [first ?]. cbn [is_utf8]. rewrite first. auto.
Qed.

(** * Fields *)

Lemma field_plain name : plain name -> field name = Ok name.
Proof.
  intros named. unfold field, has_invisible. rewrite trim_visible, has_none by (apply no_invisibles || by_parts).
  now destruct named, name.
Qed.

Lemma model_name_plain name : plain name -> model_name name = Ok name.
Proof.
  intros. unfold model_name, has_space. rewrite field_plain by easy.
  now rewrite has_none, lacks_none by (apply no_spaces || by_parts).
Qed.

Lemma model_operand_plain name : plain_operand name -> model_operand name = Ok name.
Proof. intros []. unfold model_operand. rewrite model_name_plain by easy. now destruct (same_text_spec name "tc"). Qed.

Lemma call_bare head : all is_plain head -> call head = Ok (head, []).
Proof. intros. unfold call. now rewrite cut_without_mark by by_parts. Qed.

Lemma call_with head inside :
  all is_plain head -> all is_visible inside -> call (head ++ "(" ++ inside ++ ")") = Ok (head, inside).
Proof.
  intros. unfold call. cbn [app]. rewrite cut_at_mark, trim_end_visible, rev_unit by by_parts.
  now rewrite reverse_rev, rev_involutive.
Qed.

Lemma keyword_is_read o :
  operation_of (if is_statement o then model_keywords else std_keywords) (trim (keyword_text o)) = Ok o.
Proof. now destruct o. Qed.

(** * Lines of STD *)

Lemma no_comment t : lacks is_hash t -> forall passed, before_comment passed t = rev passed ++ t.
Proof.
  induction 1 as [|b t outside _ IH]; intros; simpl; [now rewrite reverse_rev, app_nil_r|].
  rewrite outside, IH. simpl. now rewrite <- app_assoc.
Qed.

Lemma std_fields who action place o inside :
  plain who -> plain place -> lacks is_bar action ->
  call action = Ok (keyword_text o, inside) -> is_statement o = false ->
  let line := who ++ "|" ++ action ++ "|" ++ place in
  language_of line = Std /\
  std_event line =
    let! operands := if is_blank inside then Ok [] else let! name := field inside in Ok [name] in
    event_of who o operands place.
Proof.
  intros of_who of_place ? called is_std. generalize (keyword_is_read o). rewrite is_std. intros keyword.
  unfold language_of, std_event, ends_in_comment. cbn [app].
  rewrite cut_at_mark by by_parts. cbn [or_else]. rewrite cut_at_mark by easy. cbn [or_else].
  rewrite cut_without_mark, no_comment by by_parts. cbn [rev app].
  now rewrite lacks_none, called, keyword, (field_plain who), (field_plain place) by (assumption || by_parts).
Qed.

(** * Lines of the model language *)

(** A stretch with no comma outside parentheses, and no parenthesis, is passed as it is. *)
Lemma with_semicolons_passes is_inside s :
  all (fun b => negb (is_opening b || is_closing b || is_comma b && negb is_inside)) s ->
  forall passed t, with_semicolons is_inside passed (s ++ t) = with_semicolons is_inside (rev s ++ passed) t.
Proof.
  induction s as [|b s IH]; [easy|]. intros [ordinary rest]%andb_prop passed t. cbn [app with_semicolons rev].
  rewrite negb_true_iff, !orb_false_iff in ordinary. destruct ordinary as [[-> ->] ->].
  now rewrite andb_true_r, <- app_assoc, IH.
Qed.

Definition is_one_statement (rest : text) : Prop :=
  forall passed, with_semicolons false passed rest = rev passed ++ rest.

Lemma bare_is_one_statement who : plain who -> is_one_statement who.
Proof.
  intros ? passed. rewrite <- (app_nil_r who) at 1. rewrite with_semicolons_passes by by_parts.
  simpl. now rewrite reverse_rev, rev_app_distr, rev_involutive.
Qed.

Lemma call_is_one_statement who inside :
  plain who -> all (fun b => is_plain b || is_comma b) inside -> is_one_statement (who ++ "(" ++ inside ++ ")").
Proof.
  intros ? ? passed. rewrite with_semicolons_passes by by_parts. cbn [app with_semicolons].
  rewrite with_semicolons_passes by by_parts. cbn [with_semicolons]. rewrite reverse_rev.
  now repeat (cbn; rewrite ?rev_app_distr, ?rev_involutive, <- ?app_assoc).
Qed.

Lemma model_thread_plain who : plain who -> model_thread who = Ok who.
Proof.
  intros of_who. unfold model_thread. rewrite trim_visible, model_name_plain by (assumption || by_parts).
  destruct of_who as [_ bytes], who as [|b who]; [easy|]. apply andb_prop in bytes as [? _]. now destruct b.
Qed.

Lemma model_fields o rest who inside :
  plain who -> all (fun b => is_plain b || one_of "(,)" b) rest -> is_one_statement rest ->
  call rest = Ok (who, inside) -> is_statement o = true ->
  let line := keyword_text o ++ "^" ++ rest in
  language_of line = Model /\
  model_events line = let! operands := model_operands inside in let! w := event_of who o operands [] in Ok [w].
Proof.
  intros of_who ? whole called is_model line. generalize (keyword_is_read o). rewrite is_model. intros keyword. split.
  - unfold language_of. rewrite cut_without_mark by by_parts. now destruct o.
  - unfold model_events. rewrite cut_without_mark by by_parts.
    replace (with_semicolons false [] line) with line
      by (unfold line; rewrite app_assoc, with_semicolons_passes, whole, app_nil_r, rev_involutive by by_parts; easy).
    rewrite split_without_mark by by_parts. cbn [try_fold]. replace (is_no_statement line) with false
      by (unfold is_no_statement; rewrite trim_visible by by_parts; now destruct o).
    unfold statement, line. cbn [app].
    rewrite cut_at_mark by by_parts. cbn [or_else]. rewrite keyword, called, model_thread_plain by easy.
    now destruct model_operands; [destruct event_of|].
Qed.

Lemma one_operand x : plain_operand x -> model_operands x = Ok [x].
Proof.
  intros of_x. unfold model_operands. rewrite model_operand_plain by easy.
  now rewrite not_blank, cut_without_mark by (by_parts || apply of_x).
Qed.

Lemma two_operands l g : plain_operand l -> plain_operand g -> model_operands (l ++ "," ++ g) = Ok [l; g].
Proof.
  intros of_l of_g. unfold model_operands.
  rewrite not_blank by (by_parts || now destruct l). cbn [app].
  now rewrite cut_at_mark, !model_operand_plain by (assumption || by_parts).
Qed.

(** * Files *)

Lemma printed_events l w line : prints l w line -> language_of line = l /\ events_in l line = Ok [w].
Proof.
  destruct 1 as [who o place ? listed|who o x place ? ? of_x|who o ? listed|who o x ? listed|who o l g ? listed];
    cbn [events_in].
  - edestruct (std_fields who (keyword_text o) place o) as [-> ->];
      auto using call_bare, keyword_is_plain; [by_parts|..].
    all: now repeat destruct listed as [<-|listed].
  - edestruct (std_fields who (keyword_text o ++ "(" ++ x ++ ")") place o) as [-> ->]; auto;
      [by_parts|apply call_with; by_parts|].
    rewrite not_blank, field_plain by (assumption || by_parts || apply of_x). now destruct o.
  - edestruct (model_fields o who who) as [-> ->]; auto using bare_is_one_statement;
      [by_parts|apply call_bare; by_parts|..].
    all: now repeat destruct listed as [<-|listed].
  - edestruct (model_fields o (who ++ "(" ++ x ++ ")") who) as [-> ->]; auto;
      [by_parts|apply call_is_one_statement; assumption || by_parts|apply call_with; by_parts|..].
    all: rewrite ?one_operand by easy; now repeat destruct listed as [<-|listed].
  - edestruct (model_fields o (who ++ "(" ++ (l ++ "," ++ g) ++ ")") who) as [-> ->]; auto;
      [by_parts|apply call_is_one_statement; assumption || by_parts|apply call_with; by_parts|..].
    all: rewrite ?two_operands by easy; now repeat destruct listed as [<-|listed].
Qed.

Lemma printed_bytes l w line : prints l w line -> all (fun b => is_visible b && negb (is_hash b)) line.
Proof. destruct 1; by_parts. Qed.

Lemma printed_line l w line decided :
  prints l w line -> decided = None \/ decided = Some l -> read_line decided line = Ok (Some l, [w]).
Proof.
  intros printed so_far. pose proof (printed_bytes _ _ _ printed) as bytes.
  apply printed_events in printed as [chosen found].
  unfold read_line, skip_order_marks, says_nothing.
  rewrite visible_is_utf8, skip_nothing, trim_start_visible by (try apply no_order_marks; by_parts).
  destruct line as [|b line]; [now destruct l|]. apply andb_prop in bytes as [[_ ->%negb_true_iff]%andb_prop _].
  destruct so_far as [-> | ->]; now rewrite ?chosen, found.
Qed.

Lemma printed_lines l events lines : Forall2 (prints l) events lines ->
  forall decided, decided = None \/ decided = Some l ->
  read_lines decided (split is_line_end (file_of lines)) = Some events.
Proof.
  induction 1 as [|w line events lines printed _ IH]; intros decided so_far; [easy|].
  pose proof (printed_bytes _ _ _ printed). cbn [file_of flat_map]. rewrite <- app_assoc. cbn [app].
  rewrite split_at_mark by by_parts. cbn [read_lines]. rewrite (printed_line l w), IH; auto.
Qed.

Definition is_printed (b : byte) : bool := is_visible b || is_line_end b.

Lemma starts_with_printed prefix t :
  all is_printed t -> forallb is_printed prefix = false -> starts_with prefix t = false.
Proof.
  unfold starts_with. intros printed odd.
  destruct (same_text_spec prefix (firstn (length prefix) t)) as [same|]; [|easy].
  unfold all in printed. now rewrite <- (firstn_skipn (length prefix) t), <- same, forallb_app, odd in printed.
Qed.

Lemma all_parts class n t : all class t -> all class (firstn n t) /\ all class (skipn n t).
Proof. unfold all. rewrite <- andb_true_iff, <- forallb_app. now rewrite firstn_skipn. Qed.

Lemma no_zeros t : all is_printed t -> zeros t = (0, 0).
Proof. induction t as [|b t IH]; [easy|]. intros [? rest]%andb_prop. simpl. rewrite (IH rest). now destruct b. Qed.

Lemma printed_is_not_foreign t : all is_printed t -> foreign_format t = None.
Proof.
  intros [printed _]%(all_parts _ opening_bytes). unfold foreign_format, is_compressed, is_utf16.
  set (opening := firstn _ _) in *. rewrite no_zeros, !starts_with_printed by (easy || now apply all_parts).
  replace (_ <? _) with false by (symmetry; apply N.ltb_ge, N.le_0_l). destruct opening; [easy|].
  apply andb_prop in printed as [_ ?]. now rewrite starts_with_printed, andb_false_r.
Qed.

Theorem read_undoes_printing l events lines : Forall2 (prints l) events lines -> read (file_of lines) = Some events.
Proof.
  intros printed. unfold read. rewrite printed_is_not_foreign; [eauto using printed_lines|].
  induction printed as [|? ? ? ? ?%printed_bytes]; [easy|]. apply all_app; [by_parts|easy].
Qed.
