(** The reduction derivation: each step in turn, from the input. *)

From Unbraid Require Import Checked.
From Unbraid Require Export Certificate Reorder Swap.

(** The order reached so far. Most certificates have one reorder and no other step, and never pay for a tree. *)
Inductive reached := Listed (order : list placed) | Indexed (order : sequence placed).

Definition listed (r : reached) : list placed := match r with Listed l => l | Indexed s => contents s end.

Definition indexed (r : reached) : sequence placed := match r with Listed l => sequence_of l | Indexed s => s end.

Definition rule_of_step (s : step) : rule :=
  match s with
  | Base0 _ => Base0Rule | Base1 _ => Base1Rule | Base2 _ => Base2Rule
  | RuleS _ _ _ => SRule | Swap _ _ _ => SwapRule | Reorder _ => ReorderRule
  end.

Section Steps.
  Context (events : list placed) (threads : nmap N).

  Definition apply_step (s : step) (r : reached) : option reached :=
    match s with
    | Base0 position => option_map Indexed (base0 position (indexed r))
    | Base1 position => option_map Indexed (base1 position (indexed r))
    | Base2 position => option_map Indexed (base2 position (indexed r))
    | RuleS position m n => option_map Indexed (rule_s position m n (indexed r))
    | Swap position m n => option_map Indexed (swap position m n (indexed r))
    | Reorder runs => option_map Listed (reorder (entry threads) runs events)
    end.

  Fixpoint apply_steps (index : N) (steps : list step) (r : reached) : checked (list placed) :=
    match steps with
    | [] => Holds (listed r)
    | s :: later =>
        match apply_step s r with
        | Some next => apply_steps (N.succ index) later next
        | None => Fails (AtStep index) (rule_of_step s)
        end
    end.

  Definition check_reduction (steps : list step) : checked (list placed) := apply_steps 0 steps (Listed events).
End Steps.
