package dev.opaline.benchmarks.programs;

import static java.util.Objects.requireNonNull;

import dev.opaline.benchmarks.programs.Toolkit.Fifo;
import dev.opaline.benchmarks.programs.Toolkit.Ranking;
import dev.opaline.benchmarks.programs.Toolkit.Table;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * An exchange of 16 stocks, each with a sorted map of bids, one of asks and a queue of trades. Half
 * of the requests replace a trader's order for one lot, which trades if it meets the best of the
 * other side; a quarter ask for a quote, and a quarter settle a trade.
 */
final class OrderBook<T> implements Program {
  private static final int STOCKS = 16;
  private static final int TRADERS = 8_192;
  private static final int MIDDLE_PRICE = 1_000;

  private record Order(int trader, boolean buys, int price) {
    /** The best price of either side comes first. */
    Long rank() {
      return (buys ? -price : price) * (long) TRADERS + trader;
    }
  }

  private record Trade(int buyer, int seller, int price) {}

  /** Lots that are promised but not settled are in {@code due}. */
  private record Account(long cash, long lots, long due, @Nullable Order open) {}

  private record Stock<T>(Ranking<T, Order> bids, Ranking<T, Order> asks, Fifo<T, Trade> trades) {
    Ranking<T, Order> side(boolean buys) {
      return buys ? bids : asks;
    }
  }

  private final Toolkit<T> toolkit;
  private final List<Stock<T>> stocks;
  private final Table<T, Account> accounts;

  OrderBook(Toolkit<T> toolkit) {
    this.toolkit = toolkit;
    stocks =
        Stream.generate(
                () -> new Stock<T>(toolkit.newRanking(), toolkit.newRanking(), toolkit.newFifo()))
            .limit(STOCKS)
            .toList();
    accounts = toolkit.newTable(new Keys("trader-", TRADERS, false));
    for (int i = 0; i < TRADERS; i++) {
      Integer trader = i;
      toolkit.atomic(
          tx -> {
            accounts.put(tx, trader, new Account(0, 0, 0, null));
            return trader;
          });
    }
  }

  @Override
  public int serve(SplittableRandom random) {
    int trader = random.nextInt(TRADERS);
    Stock<T> stock = stocks.get(trader % STOCKS);
    int choice = random.nextInt(4);
    if (choice == 0) {
      return toolkit.readOnly(tx -> spread(tx, stock));
    }
    if (choice == 1) {
      return toolkit.atomic(tx -> settle(tx, stock));
    }
    boolean buys = random.nextBoolean();
    int caution = random.nextInt(-30, 70);
    Order order = new Order(trader, buys, MIDDLE_PRICE + (buys ? -caution : caution));
    return toolkit.atomic(tx -> place(tx, stock, order));
  }

  private int spread(T tx, Stock<T> stock) {
    Order bid = stock.bids.first(tx);
    Order ask = stock.asks.first(tx);
    return bid == null || ask == null ? 0 : ask.price - bid.price;
  }

  private int place(T tx, Stock<T> stock, Order order) {
    Account account = accountOf(tx, order.trader);
    if (account.open != null) {
      requireNonNull(stock.side(account.open.buys).remove(tx, account.open.rank()));
    }
    Order best = stock.side(!order.buys).first(tx);
    if (best == null || (order.buys ? order.price < best.price : order.price > best.price)) {
      stock.side(order.buys).put(tx, order.rank(), order);
      accounts.put(tx, order.trader, new Account(account.cash, account.lots, account.due, order));
      return 0;
    }
    stock.side(best.buys).remove(tx, best.rank());
    promise(tx, order, account);
    promise(tx, best, accountOf(tx, best.trader));
    Order buy = order.buys ? order : best;
    stock.trades.offer(tx, new Trade(buy.trader, (order.buys ? best : order).trader, best.price));
    return 1;
  }

  private void promise(T tx, Order filled, Account account) {
    long due = account.due + (filled.buys ? 1 : -1);
    accounts.put(tx, filled.trader, new Account(account.cash, account.lots, due, null));
  }

  private int settle(T tx, Stock<T> stock) {
    Trade trade = stock.trades.poll(tx);
    if (trade == null) {
      return 0;
    }
    deliver(tx, trade.buyer, 1, trade.price);
    deliver(tx, trade.seller, -1, trade.price);
    return 1;
  }

  private void deliver(T tx, int trader, int lots, long price) {
    Account old = accountOf(tx, trader);
    accounts.put(
        tx,
        trader,
        new Account(old.cash - lots * price, old.lots + lots, old.due - lots, old.open));
  }

  private Account accountOf(T tx, int trader) {
    return requireNonNull(accounts.get(tx, trader));
  }

  /** Once all trades are settled, nothing is due, and the books hold just the open orders. */
  @Override
  public void check() {
    for (Stock<T> stock : stocks) {
      while (toolkit.atomic(tx -> settle(tx, stock)) > 0) {}
    }
    long cash = 0;
    long lots = 0;
    for (int i = 0; i < TRADERS; i++) {
      int trader = i;
      Account account = toolkit.readOnly(tx -> accountOf(tx, trader));
      Program.expect(0, account.due, "The number of lots due to trader " + trader);
      cash += account.cash;
      lots += account.lots;
      Order open = account.open;
      if (open != null) {
        Ranking<T, Order> side = stocks.get(trader % STOCKS).side(open.buys);
        int found = toolkit.atomic(tx -> open.equals(side.remove(tx, open.rank())) ? 1 : 0);
        Program.expect(1, found, "The number of orders of trader " + trader);
      }
    }
    Program.expect(0, cash, "The sum of all cash");
    Program.expect(0, lots, "The sum of all lots");
    for (Stock<T> stock : stocks) {
      int left =
          toolkit.readOnly(
              tx -> stock.bids.first(tx) == null && stock.asks.first(tx) == null ? 0 : 1);
      Program.expect(0, left, "The number of books with an order that nobody placed");
    }
  }
}
