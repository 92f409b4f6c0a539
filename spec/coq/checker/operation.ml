(** The table of operations in [spec/language.md]. A new operation needs a row here, and nothing else. *)

type language = Std | Model
type operands = Nothing | Optional | One | Local_and_global
type t = { code : int; op : Proved.op; language : language; keywords : string list; operands : operands }

let table : t list =
  let row language code op keywords operands = { code; op; language; keywords; operands } in
  [
    row Std 0 Proved.Read [ "r"; "rd" ] One;
    row Std 1 Proved.Write [ "w"; "wr" ] One;
    row Std 2 Proved.Acq [ "acq" ] One;
    row Std 3 Proved.Rel [ "rel" ] One;
    row Std 4 Proved.Req [ "req" ] One;
    row Std 5 Proved.Fork [ "fork" ] One;
    row Std 6 Proved.Join [ "join" ] One;
    row Std 7 Proved.Wait [ "wait" ] One;
    row Std 8 Proved.Notify [ "notify" ] One;
    row Std 9 Proved.NotifyAll [ "notifyall" ] One;
    row Std 10 Proved.Snd [ "snd" ] One;
    row Std 11 Proved.Rcv [ "rcv" ] One;
    row Std 12 Proved.BeginMarker [ "begin" ] Optional;
    row Std 13 Proved.EndMarker [ "end" ] Optional;
    row Std 14 Proved.Branch [ "branch" ] Optional;
    row Model 15 Proved.Localize [ "localize" ] Local_and_global;
    row Model 16 Proved.Share [ "share" ] Local_and_global;
    row Model 17 Proved.Require [ "require" ] Optional;
    row Model 18 Proved.Release [ "release" ] Optional;
    row Model 19 Proved.Duplicate [ "duplicate" ] Optional;
    row Model 20 Proved.Initiate [ "initiate" ] Optional;
    row Model 21 Proved.Ready [ "ready" ] Nothing;
    row Model 22 Proved.End [ "end" ] Nothing;
    row Model 23 Proved.Set1 [ "set1" ] One;
    row Model 24 Proved.Set0 [ "set0" ] One;
    row Std 25 Proved.Racq [ "racq" ] One;
    row Std 26 Proved.Rrel [ "rrel" ] One;
    row Std 27 Proved.Busy [ "busy" ] One;
    row Std 28 Proved.Wake [ "wake" ] One;
    row Std 29 Proved.Timeout [ "timeout" ] One;
    row Std 30 Proved.Probe [ "probe" ] One;
    row Std 31 Proved.Arrive [ "arrive" ] One;
    row Std 32 Proved.Depart [ "depart" ] One;
    row Std 33 Proved.Fail [ "fail" ] One;
    row Std 34 Proved.Exit [ "exit" ] One;
    row Std 35 Proved.Send [ "send" ] One;
    row Std 36 Proved.Post [ "post" ] One;
    row Std 37 Proved.Recv [ "recv" ] One;
    row Std 38 Proved.Sent [ "sent" ] One;
    row Std 39 Proved.Peek [ "peek" ] One;
    row Std 40 Proved.Answer [ "answer" ] One;
  ]

(** Keywords take any ASCII letter case. *)
let find (language : language) (keyword : string) : t option =
  let keyword = String.lowercase_ascii keyword in
  List.find_opt (fun row -> row.language = language && List.exists (String.equal keyword) row.keywords) table

(** Whether the operand is a thread. The proved conflict table knows. *)
let has_target (operation : t) : bool =
  match Proved.row operation.op with Some (space, _) -> space = Proved.Threads | None -> false
