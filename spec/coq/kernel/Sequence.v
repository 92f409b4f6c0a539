(** A list as a balanced tree, in which a stretch is read or overwritten without walking up to it.
    The length never changes, so neither does the shape, and nothing is ever rebalanced. *)

From Unbraid Require Export Lists.

Section Sequence.
  Context {A : Type}.

  Inductive sequence := Tip | Bough (count : N) (front : sequence) (middle : A) (back : sequence).

  Definition count (s : sequence) : N := match s with Tip => 0 | Bough n _ _ _ => n end.

  Fixpoint contents_onto (s : sequence) (rest : list A) : list A :=
    match s with
    | Tip => rest
    | Bough _ front a back => contents_onto front (a :: contents_onto back rest)
    end.

  Definition contents (s : sequence) : list A := contents_onto s [].

  (** As much of [l] as a tree of this [height] holds, and the rest. *)
  Fixpoint fill (height : nat) (l : list A) : sequence * list A :=
    match height with
    | O => (Tip, l)
    | S lower =>
        match fill lower l with
        | (front, []) => (front, [])
        | (front, a :: l) =>
            let (back, rest) := fill lower l in (Bough (N.succ (count front + count back)) front a back, rest)
        end
    end.

  Definition sequence_of (l : list A) : sequence := fst (fill (N.to_nat (N.size (size l))) l).

  Fixpoint slice_onto (s : sequence) (start stop : N) (rest : list A) : list A :=
    match s with
    | Tip => rest
    | Bough n front a back =>
        let k := count front in
        if (start =? 0) && (n <=? stop) then contents_onto s rest
        else if stop <=? k then slice_onto front start stop rest
        else if k <? start then slice_onto back (N.pred (start - k)) (N.pred (stop - k)) rest
        else slice_onto front start k (a :: slice_onto back 0 (N.pred (stop - k)) rest)
    end.

  (** The elements from position [start] up to, but not including, [stop]. *)
  Definition slice (s : sequence) (start stop : N) : list A := slice_onto s start stop [].

  (** Writes [l] over the elements from position [start] on. What doesn't fit is returned. *)
  Fixpoint overwrite (s : sequence) (start : N) (l : list A) : sequence * list A :=
    match s, l with
    | Bough n front a back, _ :: _ =>
        let k := count front in
        if k <? start then let (back, rest) := overwrite back (N.pred (start - k)) l in (Bough n front a back, rest)
        else
          match overwrite front start l with
          | (front, []) => (Bough n front a back, [])
          | (front, b :: l) => let (back, rest) := overwrite back 0 l in (Bough n front b back, rest)
          end
    | _, _ => (s, l)
    end.
End Sequence.

Arguments sequence : clear implicits.
