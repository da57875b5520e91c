package dev.opaline.underagent;

import dev.opaline.stm.annotations.NotTransactional;
import dev.opaline.stm.annotations.Transactional;

@Transactional
class Account {
  static int opened;

  long balance;
  String note = "";
  @NotTransactional int visits;

  Account(long balance) {
    this.balance = balance;
  }

  void deposit(long amount) {
    balance += amount;
  }
}
