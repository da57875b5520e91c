package dev.opaline.examples.pipeline;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.Workers;
import dev.opaline.stm.OwnershipException;
import dev.opaline.stm.Stm;
import dev.opaline.stm.sync.Channel;
import dev.opaline.stm.sync.ChannelClosedException;
import dev.opaline.stm.sync.TSemaphore;
import java.io.PrintStream;
import java.util.List;
import java.util.Locale;
import java.util.LongSummaryStatistics;
import java.util.Set;
import java.util.function.Consumer;

/** Orders move from a clerk through a pricer to a packer, who publishes them for reading. */
public final class PipelineExample implements Example {
  public static final String USAGE =
      """
      [--orders N]

        --orders N  orders to send through (default: 10000)
      """;

  /** The channels, and the permits that keep the clerk from running far ahead. */
  private record Line(
      Channel<Order> toPrice, Channel<Order> toPack, Channel<Order> packed, TSemaphore room) {}

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--orders"), Set.of());
    arguments.operands(0);
    int orders = arguments.count("--orders", 10_000_000).orElse(10_000);
    Stm.requireWoven(Order.class);
    Line line =
        new Line(Channel.moving(), Channel.moving(), Channel.readOnly(), new TSemaphore(64));
    Workers.runAll(
        List.of(
            () -> takeOrders(line, orders, out),
            () ->
                stage(
                    "pricer",
                    line.toPrice,
                    line.toPack,
                    order ->
                        order.total = order.prices.stream().mapToLong(Integer::longValue).sum()),
            () -> stage("packer", line.toPack, line.packed, order -> order.state = "packed"),
            () -> audit(line, out)));
  }

  private static void takeOrders(Line line, int orders, PrintStream out)
      throws InterruptedException {
    Thread.currentThread().setName("clerk");
    for (int i = 0; i < orders; i++) {
      Order order = new Order();
      order.prices.addAll(List.of(5, 1 + i % 10));
      line.room.acquire();
      line.toPrice.send(order);
      if (i == 0) {
        showRefusal(out, () -> order.total = 0);
      }
    }
    line.toPrice.close();
  }

  private static void stage(
      String name, Channel<Order> from, Channel<Order> to, Consumer<Order> work) {
    Thread.currentThread().setName(name);
    drain(
        from,
        order -> {
          work.accept(order);
          to.send(order);
        });
    to.close();
  }

  private static void audit(Line line, PrintStream out) {
    Thread.currentThread().setName("auditor");
    LongSummaryStatistics totals = new LongSummaryStatistics();
    drain(
        line.packed,
        order -> {
          totals.accept(order.state.equals("packed") ? order.total : 0);
          if (totals.getCount() == 1) {
            showRefusal(out, () -> order.state = "lost");
          }
          line.room.release();
        });
    out.printf(Locale.ROOT, "%,d orders packed, worth %,d.%n", totals.getCount(), totals.getSum());
  }

  private static void drain(Channel<Order> channel, Consumer<Order> each) {
    while (true) {
      Order order;
      try {
        order = channel.receive();
      } catch (ChannelClosedException drained) {
        return;
      }
      each.accept(order);
    }
  }

  private static void showRefusal(PrintStream out, Runnable access) {
    try {
      access.run();
    } catch (OwnershipException e) {
      out.println("Refused: " + e.getMessage());
    }
  }
}
