(** The rules that look at two neighbouring blocks. Each takes time for its blocks, and not for their position. *)

From Unbraid Require Export Sequence Table Usage.

(** The order is A X Y B, and X starts at [offset]. Only the event of A and that of B next to the blocks are read. *)
Record blocks := {
  offset : N;
  ahead : list placed;
  left_block : list placed;
  right_block : list placed;
  behind : list placed;
  left_is_shorter : bool;
}.

Definition fit (order : sequence placed) (position m n : N) : option blocks :=
  let middle := position + m in
  let stop := middle + n in
  if (0 <? m) && (0 <? n) && (stop <=? count order) then
    Some {| offset := position;
            ahead := slice order (N.pred position) position;
            left_block := slice order position middle;
            right_block := slice order middle stop;
            behind := slice order stop (N.succ stop);
            left_is_shorter := m <? n |}
  else None.

Definition may_swap (k : blocks) : bool :=
  if left_is_shorter k then none_conflict (left_block k) (right_block k)
  else none_conflict (right_block k) (left_block k).

(** The switches where [l] ends and [r] starts. *)
Definition seam (l r : list placed) : N :=
  match l, r with
  | a :: _, b :: _ => if thread (last l a) =? thread b then 0 else 1
  | _, _ => 0
  end.

Definition seams (a x y b : list placed) : N := seam a x + seam x y + seam y b.

Definition saves (k : blocks) : bool :=
  seams (ahead k) (right_block k) (left_block k) (behind k)
  <? seams (ahead k) (left_block k) (right_block k) (behind k).

Definition exchange (order : sequence placed) (k : blocks) : sequence placed :=
  fst (overwrite order (offset k) (append (right_block k) (left_block k))).

(**
<<
 ----------------- (base0)
 A x B  ==>  A x B
>> *)
Definition base0 (position : N) (order : sequence placed) : option (sequence placed) :=
  provided (position <? count order) order.

(**
<<
 x conflicts with y, or swapping them saves no switch
 ---------------------------------------------------- (base1)
                A x y B  ==>  A x y B
>> *)
Definition base1 (position : N) (order : sequence placed) : option (sequence placed) :=
  let? k := fit order position 1 1 in provided (negb (may_swap k && saves k)) order.

Definition saving_exchange (position m n : N) (order : sequence placed) : option (sequence placed) :=
  let? k := fit order position m n in provided (may_swap k && saves k) (exchange order k).

(**
<<
 x doesn't conflict with y     swapping them saves a switch
 ---------------------------------------------------------- (base2)
                   A x y B  ==>  A y x B
>> *)
Definition base2 (position : N) (order : sequence placed) : option (sequence placed) :=
  saving_exchange position 1 1 order.

(**
<<
 |X Y| > 2     no event of X conflicts with an event of Y     swapping them saves a switch
 ----------------------------------------------------------------------------------------- (S)
                                  A X Y B  ==>  A Y X B
>> *)
Definition rule_s (position m n : N) (order : sequence placed) : option (sequence placed) :=
  if 2 <? m + n then saving_exchange position m n order else None.

(**
<<
 no event of X conflicts with an event of Y
 ------------------------------------------ (swap)
           A X Y B  ==>  A Y X B
>> *)
Definition swap (position m n : N) (order : sequence placed) : option (sequence placed) :=
  let? k := fit order position m n in provided (may_swap k) (exchange order k).
