(** The papers' rules as printed. They are unsound, and [check] never uses them. *)

From Unbraid Require Export Table Semantics.

(** * BinTrcRed, as [spec/printed.md] reads it *)

(** The statement that an STD event counts as. *)
Definition counts_as (o : op) : op :=
  match o with
  | Read => Localize | Write => Share | Acq => Require | Rel => Release
  | Fork => Duplicate | Join => Initiate | BeginMarker => Ready | EndMarker => End
  | Snd => Set1 | Rcv => Set0
  | AtomicRead => Localize | AtomicWrite | Update | PartialWrite | Free => Share
  | _ => o
  end.

Definition same_operand (m n : option N) : bool :=
  match m, n with
  | Some m, Some n => m =? n
  | None, None => true
  | _, _ => false
  end.

Definition is_signal (e : event) : bool := match operation e with Snd | Rcv => true | _ => false end.

Definition same_variable (a b : event) : bool :=
  same_operand (operand a) (operand b) && Bool.eqb (is_signal a) (is_signal b).

(** A missing operand could mean anything. *)
Definition could_mean (m n : option N) : bool :=
  match m, n with Some m, Some n => m =? n | _, _ => true end.

(** Definition 2: whether (a, b) is in C, where [a] stands before [b]. *)
Definition in_C (a b : event) : bool :=
  (thread a =? thread b) ||                                                    (* C1 *)
  match counts_as (operation a), counts_as (operation b) with
  | Release, Require => could_mean (operand a) (operand b)                     (* C2 *)
  | Duplicate, Ready => could_mean (operand a) (Some (thread b))
  | End, Initiate => could_mean (Some (thread a)) (operand b)
  | Set1, Set0 => same_variable a b
  | Localize, Share | Share, Localize | Share, Share => same_variable a b      (* C3 *)
  | _, _ => false
  end.

Record quadruple := { s1 : N; s2 : N; t1 : N; t2 : N }.

(** An event and the quadruple after it, which moves with it. *)
Definition annotated : Type := placed * quadruple.

Section Figures.
  Variable connect : placed -> placed -> bool.
  (** What a swap of two blocks needs besides its test. *)
  Variable may_swap : list placed -> list placed -> bool.

  (** Fig. 3. *)
  Fixpoint annotate (previous : option annotated) (rest : list placed) : list annotated :=
    match rest with
    | [] => []
    | e :: later =>
        let u := number e + 1 in
        let fresh := Build_quadruple u u (thread e) (thread e) in              (* tr1, tr2 *)
        let q := match previous with
                 | Some (d, p) => if connect d e then Build_quadruple (s1 p) u (t1 p) (thread e) else fresh  (* tr3 *)
                 | None => fresh
                 end in
        (e, q) :: annotate (Some (e, q)) later
    end.

  Definition quadruple_after (part : list annotated) : option quadruple :=
    option_map snd (hd_error (rev part)).

  (** [p] stands before the part. [None] is the paper's (0, 0, 0, 0), whose 0 is no thread. *)
  Definition one_seam_test (p : option quadruple) (part : list annotated) : bool :=
    match p, quadruple_after part with Some p, Some q => t2 p =? t1 q | _, _ => false end.

  (** Fig. 4. On two events, the second case is base1 or base2. The part's length is fuel enough. *)
  Fixpoint halve (fuel : nat) (p : option quadruple) (part : list annotated) : list annotated :=
    match fuel, part with
    | O, _ | _, [] | _, [_] => part                                            (* base0 *)
    | S fuel, _ =>                                                             (* S *)
        let half := Nat.div2 (S (length part)) in
        let X := halve fuel p (firstn half part) in
        let Y := halve fuel (quadruple_after (firstn half part)) (skipn half part) in
        if one_seam_test p (X ++ Y) && may_swap (map fst X) (map fst Y) then Y ++ X else X ++ Y
    end.

  Definition derived_order (t : trace) : list placed := map fst (halve (length t) None (annotate None (place t))).
End Figures.

Definition printed_order : trace -> list placed := derived_order in_C (fun _ _ => true).

(** With errata B4 and B6 repaired, but still with halves and the one-seam test. *)
Definition one_seam_order : trace -> list placed :=
  derived_order conflict (fun X Y => forallb (fun x => negb (existsb (conflict x) Y)) X).

(** * COSIM's Algorithm 1 *)

Definition could_be_remote_predecessor (e d : event) : bool :=
  same_operand (operand d) (operand e) &&
  match operation d, operation e with
  | Rel, Acq | Snd, Rcv | (Read | Write), Write | Write, Read => true
  | _, _ => false
  end.

(** An event has at most one: the last that could be. *)
Definition remote_predecessor (input : trace) (e : placed) : option placed :=
  find (fun d => (number d <? number e) && could_be_remote_predecessor e d) (rev (place input)).

(** Each event is still after its remote predecessor, and after its own thread's earlier events. *)
Fixpoint keeps_predecessors (input : trace) (order : list placed) : bool :=
  match order with
  | [] => true
  | e :: later =>
      let precedes_e d :=
        (thread (what d) =? thread e) && (number d <? number e) ||
        same_operand (option_map number (remote_predecessor input e)) (Some (number d)) in
      negb (existsb precedes_e later) && keeps_predecessors input later
  end.
